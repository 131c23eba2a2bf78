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
        "/d/a[[:space:]]b\\.c\tmls/1\n/d(/.*)? mls/2\n/e/.*\\.txt mls/3\n/f -d mls/3\n/g mls/4 # \
         note\n/\u{fffd} mls/5\n",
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
