//! The stand-in host is held to FreeBSD: to its kernel's rules, and to what a running 13.2 did.

use std::{collections::BTreeMap, fs, os::unix::fs::symlink};

use crate::harness::*;

#[path = "../host/kernel.rs"]
#[expect(dead_code, reason = "the rest is for the stand-in's commands")]
mod kernel;

use kernel::{Deed, Label};

const DENIED: &str = "Permission denied";
const NOT_PERMITTED: &str = "Operation not permitted";

fn recorded(file: &str) -> String {
    fs::read_to_string(project("tests/data/host").join(file)).unwrap()
}

#[test]
fn the_stand_in_decides_as_the_kernel_does() {
    let table = fs::read_to_string(project("tests/data/kernel-decisions.tsv")).unwrap();
    let label = |text| Label::parse(text).unwrap();

    for line in table.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        let [subject, action, file, new, result] = cells[..] else {
            panic!("{line}");
        };
        let subject = label(subject);
        let refusals = match action {
            "read" => subject.refusals(Deed::Read(&label(file))),
            "write" => subject.refusals(Deed::Write(&label(file))),
            "create" => {
                let mut refusals = subject.refusals(Deed::Read(&label(file)));
                refusals.extend(subject.refusals(Deed::Write(&label(file))));
                refusals.sort();
                refusals.dedup();
                refusals
            }
            "as_label" => subject.refusals(Deed::Become(&label(new))),
            _ => subject.refusals(Deed::Relabel {
                old: &label(file),
                new: &label(new),
            }),
        };

        let names: Vec<_> = refusals.iter().map(|policy| policy.name()).collect();
        assert_eq!(names.join(","), result.replace("ok", ""), "{line}");
    }
    assert_eq!(table.lines().count(), 1501);
}

#[test]
fn root_starts_at_the_stock_label_and_cannot_enter_what_it_has_labelled() {
    let host = Host::prepared();
    host.write("/data/inner/file", "");
    assert_eq!(
        host.succeeds("getpmac"),
        "biba/high(low-high),mls/low(low-high)"
    );

    host.succeeds("setfmac mls/5 /data");
    host.fails("setfmac mls/5 /data/inner/file", "traversing");
    host.fails("cat /data/inner/file", DENIED);
    host.succeeds("setpmac mls/5 setfmac mls/5 /data/inner/file");
    host.fails(
        "setpmac 'mls/5(5-7)' setfmac mls/8 /data/inner/file",
        NOT_PERMITTED,
    );
    host.fails("setpmac 'mls/5(5-7)' setpmac mls/4 true", NOT_PERMITTED);
}

#[test]
fn each_account_may_do_what_it_could_on_the_real_host() {
    let app = App::demo();
    app.org("consultancy").assign("Mary", "A").is(201);
    app.org("consultancy").assign("Mary", "B").is(201);

    let table = recorded("decisions.tsv");
    let mut demos = BTreeMap::<_, Vec<Vec<_>>>::new();
    for line in table.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        demos.entry(cells[0]).or_default().push(cells);
    }
    assert_eq!(demos.values().map(Vec::len).sum::<usize>(), 2600);

    for (demo, rows) in demos {
        let host = Host::of(&app.org(demo));
        host.succeeds("mkdir /flat");

        let mut files = BTreeMap::new();
        let mut logins = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for row in rows {
            let [
                _,
                account,
                label,
                path,
                file_label,
                operation,
                result,
                _,
                how,
                _,
            ] = row[..]
            else {
                panic!("{row:?}");
            };
            if operation != "create" {
                files.insert(path, file_label);
            }
            let login = format!("ssh {account} {}", how.replace("login", ""));
            let (lines, results) = logins.entry((login, label)).or_default();
            lines.push(format!("{operation} {path}"));
            results.push(result == "allowed");
        }

        for (path, label) in files {
            host.make_file(path, label);
        }
        for ((login, label), (lines, results)) in logins {
            assert_eq!(host.succeeds(&format!("{login} getpmac")), label);
            assert_eq!(host.attempt(&login, &lines), results, "{demo}: {login}");
        }
    }
}

/// The lines of an output, apart from their order and their spacing. Long listings are left out,
/// since they show the machine's own dates and sizes.
fn gist(output: &str) -> Vec<String> {
    let is_listing = |line: &&str| {
        ["total ", "drw", "-rw", "lrw"]
            .iter()
            .any(|it| line.starts_with(it))
    };
    let lines = output.lines().filter(|line| !is_listing(line));
    let words = lines.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let mut lines: Vec<_> = words.collect();
    lines.sort();
    lines
}

#[test]
fn each_command_says_what_it_said_on_the_real_host() {
    let app = App::demo();
    let host = Host::stock();
    fs::create_dir(host.path("/usr")).unwrap();
    fs::rename(host.path("/home"), host.path("/usr/home")).unwrap();
    symlink("usr/home", host.path("/home")).unwrap();
    let mounts = "/\tufs, local, soft-updates, journaled soft-updates\n/dev\tdevfs\n";
    host.set("mounts", mounts);
    host.write("/root/k.pub", "");
    host.download(&app.org("compartments"));
    host.follow_the_readme();

    // The files that the accounts had made there.
    for name in "f new.581 new.583 new.735 new.737 new.1197 new.1200".split(' ') {
        host.make_file(&format!("/data/SalesPlans/{name}"), "biba/2,mls/50:1");
    }
    host.succeeds("setpmac biba/5,mls/50:1 ln -s f /data/SalesReports/link");

    let transcript = recorded("commands.txt");
    let (_, mut rest) = transcript.split_once("====\n").unwrap();
    let mut count = 0;
    while let Some((command, after)) = rest.split_once('\n') {
        let (said, after) = after.split_once("[exit ").unwrap();
        let (code, after) = after.split_once("]\n").unwrap();

        let output = host.run(&format!("exec 2>&1; {}", &command["# ".len()..]));
        assert_eq!(
            gist(&String::from_utf8_lossy(&output.stdout)),
            gist(said),
            "{command}"
        );
        assert_eq!(output.status.code(), code.parse().ok(), "{command}");
        (rest, count) = (after, count + 1);
    }
    assert_eq!(count, 35);
}
