"""Run a page's Python examples in the current folder: python tests/examples.py PAGE.md"""

import doctest
import re
import sys
from pathlib import Path


def run(page):
    """The numbers of failed and of attempted examples."""
    blocks = re.findall(r"```pycon\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    test = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page.name, str(page), 0)
    return doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(test)


if __name__ == "__main__":
    failed, attempted = run(Path(sys.argv[1]))
    print(f"{attempted - failed} of {attempted} examples gave the output shown")
    sys.exit(bool(failed) or not attempted)
