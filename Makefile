PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest

# What `test-lowest` runs: tests that together use every dependency, and compile few kernels.
SMOKE_TESTS := \
	tests/cli/test_evaluate.py::test_match_prints_json_alone \
	tests/cli/test_evaluate.py::test_agents_lists_options \
	tests/envs/test_aec.py::test_pettingzoos_own_tests \
	tests/envs/test_single.py::test_gymnasiums_checker \
	tests/envs/test_single.py::test_vector_environments_find_the_masks \
	tests/envs/test_render.py \
	tests/evaluation/test_events.py \
	tests/evaluation/test_resuming.py::test_more_hands_extend_a_run_and_play_only_the_new_ones \
	tests/solver/test_simd.py::test_rows_go_to_lanes_and_back \
	tests/cli/test_help.py \
	hunl/explore/dataset.py \
	hunl/explore/web/app.py \
	tests/runtime/test_slurm_script.py::test_the_script_runs_while_dasks_usual_port_is_taken

.PHONY: demo site test test-lowest lint venv

demo: .venv/installed
	$(BIN)/hunl tournament my-agent=examples/my_agent.py:MyAgent blueprint \
		--hands 400 --setting fcpa --attack --deals 30

site: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site
	@echo "Open site/index.html"

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/pytest -q -p no:cacheprovider $(SMOKE_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# A .venv that is missing, or was made by too old a Python, is made anew.
venv:
	@$(BIN)/python .ci/supported.py 2>/dev/null || \
		{ $(PYTHON) .ci/supported.py && $(PYTHON) -m venv --clear .venv; }

.venv/installed: pyproject.toml | venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | venv
	@$(BIN)/python .ci/supported.py dev
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	@$(PYTHON) .ci/supported.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile \
		--requirement $(LOWEST)/requirements.txt --editable . pytest hypothesis
	touch $@
