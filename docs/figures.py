"""Draw the default figure of each bundled scenario that the docs show: python docs/figures.py"""

import re
from pathlib import Path

import sweep

DOCS = Path(__file__).parent

if __name__ == "__main__":
    (DOCS / "figures").mkdir(exist_ok=True)
    text = "".join(page.read_text("utf-8") for page in [*DOCS.rglob("*.md"), DOCS / "../README.md"])
    for name in sorted(set(re.findall(r"figures/([\w-]+)\.png", text))):
        path = DOCS / "figures" / f"{name}.png"
        if name == "readme":
            sweep.plot(sweep.run("rejuvenation"), path, select={"mode": "mixed"})
        else:
            sweep.plot(sweep.run(name), path)
