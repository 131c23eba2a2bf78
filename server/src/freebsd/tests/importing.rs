//! Reading a host's files.

use super::*;

#[test]
fn an_account_gets_the_label_that_the_host_would_give_it_and_the_line_is_named() {
    let cases = [
        (
            "c:\\\n\t:label=mls/50:1+2:\n",
            Some("mls/50(low-high)"),
            "2 the host cuts this label",
        ),
        (
            "c:\\\n\t:label=mls/50\\:1:\n",
            Some("mls/50(low-high)"),
            "2 the host cuts this label",
        ),
        (
            "c:\\\n#\t:label=mls/9(9-9):\\\n\t:label=mls/5(5-5):\n",
            Some("mls/9(9-9)"),
            "2 this line looks commented out",
        ),
        (
            "c:tc=d:label=mls/1(1-1):\nd|e:label=mls/2\\c1(2-2\\0721):\n",
            Some("mls/2:1(2-2:1)"),
            "1 this label comes after tc=",
        ),
        (
            "c:label=mls/1(1-1):\nc:label=mls/2(2-2):\n",
            Some("mls/1(1-1)"),
            "2 the class “c” is defined earlier",
        ),
        (
            "c:label=partition/13,mls/1(1-1):\n",
            Some("mls/1(1-1)"),
            "1 “partition/13” is of a policy",
        ),
        (
            "c:\\\n\t:umask=022:\n\t:label=mls/5(5-5):\n",
            None,
            "2 this line does not end in a backslash",
        ),
        (
            "c:\\ \n\t:label=mls/5(5-5):\n",
            None,
            "1 this line has a space after its backslash",
        ),
        (
            "c:\\\r\n\t:label=mls/5(5-5):\r\n",
            None,
            "1 this line ends in CRLF",
        ),
        ("c:label = mls/5(5-5):\n", None, "1 the host does not take"),
        (
            "c:label=\"mls/5\":\n",
            None,
            "1 the host rejects this label",
        ),
        (
            "c:label=MLS/5(5-5):\n",
            None,
            "1 the host rejects this label",
        ),
        ("\u{feff}c:label=mls/5(5-5):\n", None, "1 a byte-order mark"),
        (" c:label=mls/5(5-5):\n", None, "1 the name “c” is indented"),
        (
            "c:label=mls/5(5-5):",
            None,
            "1 the file does not end in a newline",
        ),
        (
            "# note \\\nc:label=mls/5(5-5):\n",
            None,
            "1 this comment ends in a backslash",
        ),
        (
            "c:label@:tc=d:\nd:label=mls/5(5-5):\n",
            None,
            "1 this cancels the label",
        ),
        (
            "c:label=mls/5(5-5):tc=c:\n",
            None,
            "1 tc= goes round in a loop",
        ),
        ("c:label=mls/5(5-5):tc=gone:\n", None, "1 tc= names “gone”"),
    ];
    for (conf, label, warning) in cases {
        let mut org = blank();
        let warnings = imported(&mut org, conf, &account("kim", "c"), "");
        assert_eq!(
            org.users
                .named("kim")
                .map(|user| user.label.to_string())
                .as_deref(),
            label,
            "{conf:?}"
        );

        assert!(
            warnings
                .iter()
                .any(|said| said.starts_with(&format!("login_conf:{warning}"))),
            "{conf:?}: {warnings:?}"
        );
        assert_eq!(
            warnings
                .iter()
                .any(|said| said.contains("“kim” is skipped")),
            label.is_none()
        );
    }
}

#[test]
fn the_last_matching_rule_wins_and_other_patterns_are_reported() {
    let mut org = blank();
    let warnings = imported(
        &mut org,
        "",
        "$6$secret\n",
        "/d/a[[:space:]]b\\.c\tmls/1\n/d(/.*)? mls/2\n/e/.*\\.txt mls/3\n/f -d mls/3\n/g* mls/4\n/\u{fffd} mls/5\n",
    );

    let objects: Vec<_> = org
        .objects
        .values()
        .map(|object| format!("{} {} {}", object.name, object.kind, object.marking.label))
        .collect();

    assert_eq!(objects, ["a b.c file mls/2", "d folder mls/2"]);
    assert_eq!(
        warnings
            .iter()
            .map(|said| said.split(' ').next().unwrap())
            .collect::<Vec<_>>(),
        [
            "master_passwd:1",
            "specfile:1",
            "specfile:3",
            "specfile:4",
            "specfile:5",
            "specfile:6"
        ]
    );
    assert!(!warnings.concat().contains("secret"));
}

fn host_file(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/host");
    std::fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

#[test]
fn system_accounts_are_skipped_with_one_note() {
    let mut org = blank();
    let conf = host_file("system-accounts.login.conf");
    let passwd = host_file("system-accounts.master.passwd");

    assert_eq!(
        imported(&mut org, &conf, &passwd, ""),
        ["master_passwd:1 skipped 3 system accounts: root, www, nobody"]
    );
    let users: Vec<_> = org.users.values().map(|user| &user.name).collect();
    assert_eq!(users, ["kim"]);
}

#[test]
fn nothing_is_imported_from_a_specfile_that_the_host_rejects() {
    let with = |line: &str| format!("/var/ledgers biba/6\n{line}\n");
    for (spec, cause) in [
        (host_file("rule-without-label.spec"), "has no label"),
        (with("/a biba/6 # note"), "a comment cannot follow"),
        (with("/a -x biba/6"), "is more than a pattern"),
        (with("/a(/.*? biba/6"), "not a regular expression"),
        (with("/a[b -d biba/6"), "not a regular expression"),
        (with("*.txt biba/6"), "not a regular expression"),
    ] {
        let files = HostFiles {
            login_conf: None,
            master_passwd: None,
            specfile: Some(spec),
        };
        let error = import::read(&blank(), &files, day(0)).err().unwrap();
        let said = error.to_string();
        assert!(said.contains(cause) && said.contains("line 2"), "{said}");
    }
}

#[test]
fn a_specfile_may_end_its_lines_in_crlf_as_it_may_on_a_host() {
    let mut org = blank();
    let spec = "# Note\r\n\r\n/a mls/1\r\n";
    assert!(imported(&mut org, "", "", spec).is_empty());
    assert_eq!(org.objects.len(), 1);
}

#[test]
fn a_shells_wildcard_is_named_and_its_folder_stays_a_folder() {
    let mut org = blank();
    let warnings = imported(&mut org, "", "", &host_file("shell-glob.spec"));

    assert_eq!(warnings.len(), 1, "{warnings:?}");
    assert!(warnings[0].starts_with("specfile:2 /* is no wildcard here"));
    assert_eq!(org.objects.named("ledgers").unwrap().kind, "folder");
}

#[test]
fn a_class_is_said_to_lose_its_part_for_another_policy() {
    let conf = host_file("other-policy.login.conf");
    let warnings = imported(&mut blank(), &conf, &account("kim", ""), "");

    assert_eq!(warnings.len(), 1, "{warnings:?}");
    assert!(warnings[0].contains("“partition/3”") && warnings[0].contains("that part is lost"));
}
