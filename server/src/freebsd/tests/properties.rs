//! Property tests over arbitrary names, paths and bytes.

use proptest::prelude::*;

use super::*;
use crate::{
    freebsd::{names, specfile},
    lattice::tests::{noise, seeded},
};

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_name_becomes_a_valid_account_that_no_other_name_gets(
        one in "\\PC{1,60}|root|-rf|a{33}", other in "[a-z_.-]{1,34}",
    ) {
        let name = names::account(&one);
        prop_assert!(
            name.len() <= 32
                && name != "root"
                && name.starts_with(|c: char| c.is_ascii_alphabetic())
        );
        prop_assert!(
            name.chars()
                .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
        );
        prop_assert!(one == other || name != names::account(&other));
        prop_assert!(name == one || names::account(&name) != name);
    }

    #[test]
    fn any_path_reads_back_as_itself(
        parts in prop::collection::vec("[ -.0-~é三]{0,6}x", 1..4),
        is_subtree: bool,
    ) {
        let path = format!("/{}", parts.join("/"));
        let mut text = String::new();
        specfile::write_rule(
            &mut text,
            &path,
            if is_subtree {
                specfile::Coverage::Subtree
            } else {
                specfile::Coverage::PathAlone
            },
            "mls/5:1",
        );
        prop_assert_eq!(
            specfile::parse(&text).collect::<Vec<_>>(),
            [Ok(specfile::Rule { has_shell_star: false,
                path: path.as_str().into(),
                is_subtree,
                label: "mls/5:1",
                line: 1
            })]
        );
    }

    #[test]
    fn any_bytes_are_an_error_or_an_import_whose_warnings_have_lines(
        conf in noise(PIECES),
        passwd in noise(&["kim:*:1001:1:", "a", ":0:0::/:", ":", "\n", "+"]),
        spec in noise(&[
            "/a",
            "(/.*)?",
            "[",
            "\\",
            "]",
            "[[:space:]]",
            "é",
            " mls/5",
            "\t",
            "\n",
            "-d",
            "..",
        ]),
    ) {
        let [login_conf, master_passwd, specfile] =
            [conf, passwd, spec].map(|bytes| Some(String::from_utf8_lossy(&bytes).into_owned()));
        if let Ok((_, warnings)) = import::read(
            &blank(),
            &HostFiles {
                login_conf,
                master_passwd,
                specfile, }, day(0), ) {
            prop_assert!(
                warnings
                    .iter()
                    .all(|warning| warning.line > 0 && !warning.mend.is_empty())
            );
        }
    }
}
