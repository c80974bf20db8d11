"""Run the examples in the README and docs/, each page in a scratch folder.

A `toml` block that starts with `# NAME.toml` is saved under that name, and so is a `python` block
that starts with `# NAME.py`. `python` blocks run in order in one namespace. In `sh` blocks, each
`foxabm` command runs, but for those that need a server.
"""

import contextlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run_page(page: Path) -> None:
    namespace: dict[str, object] = {"__name__": "__main__"}
    for language, code in re.findall(
        r"(?ms)^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8")
    ):
        if name := re.match(r"# (\S+\.(?:toml|py))\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                if line.startswith("foxabm ") and not re.search(r"^foxabm app|--scheduler", line):
                    print(f"$ {line}", flush=True)
                    subprocess.run(line, shell=True, check=True, stdout=subprocess.DEVNULL)


def check_links(page: Path) -> None:
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        if not (page.parent / target).exists():
            raise SystemExit(f"{page.name} links to {target}, which does not exist")


for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
    print(f"-- {page.name}", flush=True)
    check_links(page)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("runs").mkdir()
        for example in [*ROOT.glob("runs/*.toml"), *ROOT.glob("runs/*.py")]:
            shutil.copy(example, "runs")
        run_page(page)
subprocess.run(["python", "-m", "analysis.compare_beliefs"], cwd=ROOT, check=True)
