"""A language model's row. With a server such as llama.cpp's running:

python examples/players/language_model.py MODEL http://127.0.0.1:8080/v1
"""

import sys

import hunl

model, url = sys.argv[1:]
spec = f"model=llm:{model},url={url},max_tokens=200,concurrency=4"
result = hunl.match(spec, "equity", hands=50, out="runs/language-model")
print(hunl.format_report(hunl.Report.of([result])))
