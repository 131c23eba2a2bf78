"""The manual's examples are run as they are written, and must print what the manual shows."""

import os
import re
import shutil
import subprocess


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_the_tutorial(project, tmp_path):
    page = project / "docs/assistant.md"
    binary = os.path.abspath(shutil.which(os.environ.get("LATTICEGATE", "latticegate")))
    environment = {key: it for key, it in os.environ.items() if not key.startswith("LATTICEGATE_")}
    (tmp_path / "clients").symlink_to(project / "clients")
    for program in blocks(page, "python"):
        (tmp_path / program.splitlines()[0].removeprefix("# ")).write_text(program)

    in_folder = {"cwd": tmp_path, "env": environment, "text": True}
    serve = [binary, "serve", "--demo", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **in_folder) as demo:
        try:
            url = next(line for line in demo.stdout if "listening" in line).split()[-1]
            script = "".join(blocks(page, "sh"))
            script = script.replace("http://127.0.0.1:8080", url).replace("cargo run -q --release --", binary)
            output = subprocess.check_output(["bash", "-euc", script], **in_folder)
        finally:
            demo.kill()

    assert [output] == blocks(page, "text")


def test_the_example_of_the_fixture(project, latticegate, monkeypatch):
    [example] = [
        it for it in blocks(project / "docs/applications.md", "python") if it.startswith("def test_")
    ]
    monkeypatch.chdir(project)
    defined = {}
    exec(example, defined)  # noqa: S102
    defined["test_mary_reads_her_clients_files"](latticegate)
