//! Packing values into one cell and unpacking them: lists, and texts that look like formulas.

fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'')
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Puts an apostrophe before a text that a spreadsheet would otherwise run as a formula.
pub fn guard(text: &str) -> String {
    if is_formula(text) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}

/// A text as a spreadsheet shows it. Exports write `="00417"` to keep a number's zeros.
pub fn unguard(text: &str) -> &str {
    let constant = text
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'));
    if let Some(constant) = constant.filter(|it| !it.contains('"')) {
        return constant;
    }
    text.strip_prefix('\'')
        .filter(|rest| is_formula(rest))
        .unwrap_or(text)
}

pub fn join(values: &[String]) -> String {
    values
        .iter()
        .map(|value| value.replace('\\', "\\\\").replace('|', "\\|"))
        .collect::<Vec<_>>()
        .join("|")
}

pub fn split(cell: &str) -> Vec<String> {
    let mut values = Vec::new();
    let mut value = String::new();
    let mut chars = cell.chars().peekable();

    while let Some(c) = chars.next() {
        match c {
            '|' => values.push(std::mem::take(&mut value)),
            '\\' => value.push(
                chars
                    .next_if(|next| matches!(next, '|' | '\\'))
                    .unwrap_or(c),
            ),
            _ => value.push(c),
        }
    }

    values
        .iter()
        .chain([&value])
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty())
        .collect()
}
