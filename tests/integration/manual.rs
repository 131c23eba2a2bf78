//! The examples in the manual are run, and must print what the manual shows.

use crate::harness::*;

/// Runs a page's `sh` blocks as one script. Each line of its `text` blocks must be in the output,
/// where `…` stands for anything. A `python` block is saved under the name in its first line.
fn follow(page: &str, from: &str, to: &str) {
    let app = App::demo();
    // Started by root, nginx serves as nobody.
    std::fs::set_permissions(
        app.database.folder.path(),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let text = std::fs::read_to_string(project(page)).unwrap();
    let part = text.split_once(from).unwrap().1.split(to).next().unwrap();
    let blocks = |language: &str| {
        part.split("```")
            .filter_map(|block| block.strip_prefix(&format!("{language}\n")))
            .collect::<Vec<_>>()
    };

    for program in blocks("python") {
        std::fs::write(
            app.database
                .folder
                .path()
                .join(program.lines().next().unwrap().trim_start_matches("# ")),
            program,
        )
        .unwrap();
    }

    // Some pages use the tour's `api` function without defining it again.
    let readme = std::fs::read_to_string(project("README.md")).unwrap();
    let is_setup = |line: &&str| line.starts_with("TOKEN=") || line.starts_with("api()");
    let setup: Vec<_> = readme.lines().filter(is_setup).collect();

    let script = format!("{}\n{}", setup.join("\n"), blocks("sh").concat())
        .replace("http://127.0.0.1:8080", &app.admin.base)
        .replace("127.0.0.1:8000", &format!("127.0.0.1:{}", free_port()))
        .replace("cargo run -q --release --", "latticegate");
    let path = format!(
        "{}:{}",
        std::path::Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );

    let output = stdout(
        app.database
            .command("bash")
            .args([
                "-euc",
                &format!("trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}"),
            ])
            .env("PATH", path)
            .env("NO_PROXY", "*")
            .output()
            .unwrap(),
    );

    let shown = blocks("text").concat();
    let mut rest = output.as_str();
    assert!(shown.lines().count() >= 3);

    for piece in shown.lines().flat_map(|line| line.split('…')) {
        rest = rest
            .split_once(piece)
            .unwrap_or_else(|| panic!("{page} shows {piece}, which is not in:\n{rest}"))
            .1;
    }
}

#[test]
#[ignore = "needs curl"]
fn the_readme_tour() {
    follow("README.md", "## A tour", "\n## ");
}

#[test]
#[ignore = "needs curl"]
fn the_tutorial() {
    follow("docs/tutorial.md", "# ", "\0");
}

#[test]
#[ignore = "needs curl"]
fn the_small_company() {
    follow("docs/designing.md", "## A small company", "\n## ");
}

#[test]
#[ignore = "needs curl and openapi-python-client"]
fn the_integration_page() {
    follow("docs/integration.md", "# ", "\0");
}

#[test]
#[ignore = "needs curl"]
fn the_applications_page() {
    follow("docs/applications.md", "# ", "\n## The Python client");
}

#[test]
#[ignore = "needs curl, openssl and nginx"]
fn the_five_minutes_with_a_gate() {
    follow("docs/first-gate.md", "# ", "\n## Real users");
}

#[test]
fn the_pipeline() {
    follow("docs/git.md", "## A first round", "\n## ");
}
