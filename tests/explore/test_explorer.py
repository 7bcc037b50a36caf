"""The explorer in Chromium, on a server of the test's own on loopback."""

import json
import re
import shutil
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from werkzeug.serving import make_server

import hunl
from hunl.evaluation.play.entrant import entrants_of
from hunl.explore import grade as grading
from hunl.explore.grader import Grader
from hunl.explore.web import spots
from hunl.explore.web.routes import make_app
from hunl.explore.web.site import Site
from hunl.solver import Solver, Tree, spot
from tests.cli.in_process import run_hunl

ODD = "<img src=x onerror=alert(1)>&"
LOG = "STATE:7:r300c/cr600f:7c7h|AsQd/Ks7d2c:-300|300:ann|bob\n"


class Failing(hunl.Agent):
    """It waits until it is let go, and then fails."""

    may_go_on = threading.Event()

    def policy(self, state):
        self.may_go_on.wait(60)
        raise RuntimeError("out of ideas")


@contextmanager
def site_of(agents, out, runs=()):
    with closing(Site(entrants_of(agents), list(runs), None, None, 5, out)) as site:
        yield site


@pytest.fixture(scope="module", autouse=True)
def _with_quick_grades():
    grader = Grader(0.1)
    with pytest.MonkeyPatch.context() as patch:
        for module in (grading, spots):
            patch.setattr(module, "grader_of", lambda _: grader)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explorer")


@pytest.fixture(scope="module")
def browser(folder):
    """A context whose addresses start from the server's."""
    if (chromium := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("no Chromium is installed")
    (folder / "match.log").write_text(LOG)
    (folder / "long.log").write_text("".join(LOG.replace(":7:", f":{n}:") for n in range(120)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hunl.evaluation.runs.folder.RunFolder.write_pictures", lambda *_: None)
        hunl.attack("equity", game="preflop", stacks=1000, deals=2, workers=1, out=folder / "run")
    agents = {ODD: "always-raise", "equity": "equity", "failing": Failing()}
    runs = [folder / name for name in ("run", "match.log", "long.log")]
    with site_of(agents, folder / "played", runs) as site:
        server = make_server("127.0.0.1", 0, make_app(site), threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        expect.set_options(timeout=120_000)  # kernels may have to be compiled first
        with sync_playwright() as driver, driver.chromium.launch(executable_path=chromium) as own:
            address, phone = f"http://127.0.0.1:{server.port}", {"width": 390, "height": 800}
            context = own.new_context(base_url=address, viewport=phone)
            context.set_default_timeout(120_000)
            yield context
        server.shutdown()


@pytest.fixture
def page(browser):
    """Each test must end on a page that fits a phone, with no error and nothing from elsewhere."""
    with browser.new_page() as page:
        faults, addresses = [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: addresses.append(request.url))
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert (faults, page.locator("img").count()) == ([], 0)
        assert all(address.startswith("http://127.0.0.1:") for address in addresses)


def click(page, name):
    page.get_by_role("link", name=name).first.click()


def test_explore_a_line_and_find_the_numbers_of_ask(page, capsys):
    page.goto("/")
    page.select_option("#agent", "equity")
    expect(page).to_have_url(re.compile("agent=equity"))
    page.select_option("#versus", ODD)
    expect(page.locator("#differences")).to_be_visible()
    page.fill("#size", "1.5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Chips are whole")
    page.fill("#size", "2.5bb")
    page.keyboard.press("Enter")
    click(page, "call 150")
    for count, card in enumerate(("K♦", "7♦", "2♣"), 1):
        page.locator("#deck").get_by_role("link", name=card).click()
        expect(page.locator("#line .card")).to_have_count(count)
    click(page, "check")
    expect(page.locator(".now")).to_contain_text("Small blind to act")
    page.locator("#grid-1 .grid > a").first.focus()
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#grid-1 [aria-current]:focus")).to_have_text("AQs")

    question = "equity", "r250c/c", "--board", "Kd7d2c", "--versus", "always-raise", "--json"
    assert run_hunl("ask", *question) == 0
    asked = json.loads(capsys.readouterr().out)
    for action, share in zip(asked["actions"], asked["frequencies"], strict=True):
        expect(page.locator(".action", has_text=action)).to_contain_text(f"{share:.1%} · ")
    for hand in ("AdQd", "AsQs"):
        shown = page.locator(f"[data-hand={hand}]").first.locator(".n").all_inner_texts()
        chances = [f"{100 * chance:.1f}" for chance in asked["hands"][hand]]
        assert shown == [f"{100 * asked['range'][hand]:.0f}", *chances]
    title = page.locator("#grid-1 [aria-current]").get_attribute("title")
    assert f"check {asked['strategy']['AQs'][0]:.0%}" in title
    expect(page.locator("#grid-2")).to_contain_text(f"{ODD} never reaches this spot")

    click(page, "Show EVs")
    expect(page.locator(".combos small").first).to_have_text(re.compile(r"\d"))
    for _ in range(3):
        page.go_back()
    expect(page.locator(".now")).to_contain_text("Big blind to act")
    page.reload()
    expect(page.locator("#line")).to_contain_text("K♦")


def test_open_a_leak_and_step_through_a_graded_hand(page, folder):
    leak = hunl.report(folder / "run").attacks[0].spots[0]
    page.goto("/runs")
    click(page, leak.description)
    answer = hunl.ask("equity", leak.betting, game="preflop", stacks=1000)
    expect(page.locator("main")).to_contain_text("stacks of 10 big blinds")
    assert f"{answer.frequencies[-1]:.1%}" in page.locator(".action").last.inner_text()

    for name in ("Runs", "match.log", re.compile("^7$")):
        click(page, name)
    grades = hunl.grade(folder / "match.log").decisions
    expect(page.locator(".loss")).to_have_text([f"{row['loss']:,.0f}" for row in grades])
    expect(page.locator(".loss.large").last).to_have_text(f"{grades[-1]['loss']:,.0f}")
    for step in range(1, 5):
        page.locator("#step").press("Enter")
        expect(page.locator(f"[aria-current=true] #step-{step}")).to_be_visible()
    expect(page.locator(".board")).to_contain_text("Pot 900")
    expect(page.locator(".values [aria-current=true]")).to_have_text(
        re.compile(r"fold taken\s+-300")
    )


def test_a_long_log_keeps_the_focus_and_back_keeps_the_place(page):
    page.goto("/log?log=1")
    page.get_by_role("link", name="Later").press("Enter")
    expect(page.locator("h2")).to_contain_text("page 2 of 3")
    expect(page.get_by_role("link", name="Later")).to_be_focused()
    click(page, "95")
    expect(page.locator("#tabs")).to_be_in_viewport()
    expect(page.locator(".felt")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("link", name="95")).to_be_in_viewport()


def test_play_a_hand_and_see_the_cards_only_then(page, folder):
    page.goto("/play")
    page.get_by_role("button", name="Deal").click()
    page.get_by_role("button", name="call 50").click()
    expect(page.get_by_role("button", name="call 200")).to_be_focused()
    before = page.request.get("/play?review").text()
    stale = page.request.post("/play", form={"turn": "0:", "action": "fold"}).text()
    assert "call 200" in stale
    page.get_by_role("button", name="fold").click()
    expect(page.locator("#range [aria-current]")).to_be_visible()
    expect(page.locator(".loss")).to_have_count(3)
    expect(page.locator("#score")).to_contain_text("-100 chips in 1 hand")

    (hand,) = hunl.read_hands(folder / "played")
    assert (hand.betting, hand.players, hand.payoffs) == ("cr300f", (ODD, "you"), (100, -100))
    its, yours = (
        [
            card[0] + "♣♦♥♠"["cdhs".index(card[1])]
            for card in re.findall("..", hunl.format_cards(own))
        ]
        for own in hand.cards
    )
    assert page.locator(".seat .card").all_inner_texts() == its + yours
    assert (
        re.findall(r"[2-9TJQKA](?:[♣♦♥♠]|[cdhs][2-9TJQKA][cdhs])", before.partition("<main>")[2])
        == yours
    )


def test_a_slow_agent_shows_progress_and_a_failing_one_its_error(page):
    page.goto("/")
    page.select_option("#versus", "failing")
    expect(page.get_by_role("status")).to_contain_text("Working")
    Failing.may_go_on.set()
    expect(page.get_by_role("alert")).to_contain_text("out of ideas")
    expect(page.get_by_role("status")).to_be_hidden()
    expect(page.locator(".grid")).to_have_count(1)


def test_a_player_starts_anew_after_a_crash_and_is_sampled_only_when_asked(tmp_path):
    calls = []

    class Frail(hunl.Player):
        """The first one that plays is broken for good, as a program that has died."""

        def act(self, state, hand, rng):
            calls.append(self)
            if self is calls[0]:
                raise RuntimeError("it died")
            return hunl.CALL if state.player else hunl.FOLD

        def hand_ended(self, ending):
            raise RuntimeError(f"it won {ending.won}")

    with site_of(Frail, tmp_path / "played") as site:
        client = make_app(site).test_client()

        def post(action=""):
            form = {"turn": site.seats["Frail"].turn, "action": action}
            return client.post("/play", data=form, follow_redirects=True).text

        post()
        assert "it died" in post("300")
        assert "call 50" in post()
        post("300")
        for _ in range(3):
            ended = post("check")
        assert "it won" in ended
        assert "data-then" not in ended  # the grades would replace the error

        played, review = len(calls), client.get("/play?review").text
        assert (review.count('class="loss'), len(calls)) == (9, played)
        link = re.search(r'href="([^"]+)">Estimate its range', review)[1]
        assert "a copy that remembers no hand" in client.get(link).text


def test_only_its_own_pages_and_agents_are_served(tmp_path):
    with site_of("always-call", tmp_path / "played") as site:
        client = make_app(site).test_client()
        from_afar, deal = {"Sec-Fetch-Site": "cross-site"}, {"turn": "-1:-"}
        assert client.get("/", headers={"Host": "example.com"}).status_code == 400
        assert client.get("/", headers=from_afar).status_code == 403
        assert (
            client.get("/", headers=from_afar | {"Sec-Fetch-Dest": "document"}).status_code == 200
        )
        other_port = {"Origin": "http://localhost:1"}
        assert client.post("/play", data=deal, headers=other_port).status_code == 403
        for address, cause in {
            "/?agent=random": "name it on the command line",
            "/?betting=r1": "less than the blind",
            "/?board=AsAs": "appears twice",
            "/?game=[]": "given by its changes",
            "/log?log=../..": "there is no log",
        }.items():
            assert cause in client.get(address).text
    assert not (tmp_path / "played").exists()


def test_a_saved_solve_opens_at_its_spot_with_its_ranges_and_values(tmp_path):
    root = spot("KdQc8s5h2d", pot=1000, stack=1000)
    ranges = np.array([hunl.parse_range("KK,76s,43s"), hunl.parse_range("AQ")])
    Solver(Tree(root), ranges).run(1000).save(path := tmp_path / "river.solution")
    with site_of(str(path), tmp_path / "played") as site:
        text = make_app(site).test_client().get("/?hand=KK").text
    # Three sets and half as many bluffs bet, of eleven hands. A set is called half of the time.
    assert float(re.search(r"all-in for 1,000\s+<b>([\d.]+)", text)[1]) == pytest.approx(
        40.9, abs=0.3
    )
    won = re.search(r"100\.0<br><small>([\d,]+)", text)[1]
    assert int(won.replace(",", "")) == pytest.approx(1000, abs=5)
