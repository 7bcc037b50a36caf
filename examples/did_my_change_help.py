"""Compare two versions of an agent on the same deals."""

import hunl

versions = {"before": "equity,bluff=0.1", "after": "equity,bluff=0.3"}
report = hunl.lbr(versions, ["fcpa"], hands=400, seed=1)
print(hunl.format_report(report))

# What LBR wins from `before` minus what it wins from `after`, so a positive number is progress.
(change,) = report.differences
if abs(change.mbb) <= change.ci95:
    print("These hands cannot tell the two apart.")
else:
    print(f"LBR wins {abs(change.mbb):.0f} mbb/g {'less' if change.mbb > 0 else 'more'} now.")
