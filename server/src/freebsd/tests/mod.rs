mod exporting;
mod importing;
mod independent;
mod properties;
mod reaching;

use serde_json::json;

use super::{import, import::HostFiles};
use crate::policy::{
    Org,
    tests::{day, org},
};

const PIECES: &[&str] = &[
    "a",
    "b",
    "\na:",
    "\nb|c:",
    "\nc:",
    "label=",
    ":label=mls/5",
    ":label@",
    ":tc=b",
    ":tc=c",
    ":",
    "\\\n",
    "\n",
    "\\c",
    "\\072",
    "\\",
    "^A",
    "#",
    " ",
    "\t",
    "\r",
    "1+2",
    "@",
];

fn blank() -> Org {
    org(json!({}))
}

fn imported(org: &mut Org, conf: &str, passwd: &str, spec: &str) -> Vec<String> {
    let files = HostFiles {
        login_conf: Some(conf.into()),
        master_passwd: Some(passwd.into()),
        specfile: Some(spec.into()),
    };
    let (change, warnings) = import::read(org, &files, day(0)).unwrap();
    org.edit(change, day(0)).unwrap();

    warnings
        .iter()
        .map(|warning| format!("{}:{} {}", warning.file, warning.line, warning.message))
        .collect()
}

fn account(name: &str, class: &str) -> String {
    format!("{name}:$6$secret:1001:1001:{class}:0:0:X:/home/{name}:/bin/sh\n")
}
