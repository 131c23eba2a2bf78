//! The dashboard's words for what messages say in the terms of the API.

/// Each phrase of a message, and what a page says in its place.
const PHRASES: [(&str, &str); 11] = [
    ("there is no user named", "there is no person named"),
    ("there is no company named", "there is no client named"),
    (". as_label ", ". Acting at "),
    ("as_label: ", "the label to act at: "),
    ("new_label: ", "the new label: "),
    ("relabel needs new_label", "relabel needs a new label"),
    ("name and ca_pem", "name and its authority's certificate"),
    ("the day before ends_at", "the day before the end"),
    (", with map=active: or map=last_day:", ""),
    ("as the external_id", "as the id"),
    (
        "login_conf, master_passwd and specfile",
        "login.conf, master.passwd and a specfile",
    ),
];

pub fn in_plain_words(message: &str) -> String {
    let reworded = |text: String, (phrase, plain): &(&str, &str)| text.replace(phrase, plain);
    PHRASES.iter().fold(message.into(), reworded)
}
