//! The one error type: a stable code, a sentence, and every fault with its place.

use serde::Serialize;
use utoipa::ToSchema;

use crate::text::{excerpt, quoted};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The most faults that are gathered. An error that has more says so.
pub const MAX_FAULTS: usize = 100_000;

/// The stable name of what went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ErrorCode)]
pub enum Code {
    Malformed,
    Unauthenticated,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    Timeout,
    WallConflict,
    WallScreened,
    OutsideParty,
    OverrideRequired,
    ApprovalRequired,
    RequestChanged,
    AssertionFailed,
    NameTaken,
    InUse,
    InactiveUser,
    AlreadyDone,
    Archived,
    Paused,
    LastAdmin,
    RelabelDenied,
    NotExportable,
    Stale,
    TooLarge,
    Invalid,
    IdempotencyKeyReused,
    Throttled,
    Internal,
    Unavailable,
}

impl Code {
    pub fn status(self) -> u16 {
        use Code::*;
        match self {
            Malformed => 400,
            Unauthenticated => 401,
            Forbidden | RelabelDenied => 403,
            NotFound => 404,
            MethodNotAllowed => 405,
            Timeout => 408,
            WallConflict | WallScreened | OverrideRequired | ApprovalRequired | AssertionFailed
            | NameTaken | InUse | InactiveUser | AlreadyDone | Archived | LastAdmin
            | NotExportable | RequestChanged | Paused | OutsideParty => 409,
            Stale => 412,
            TooLarge => 413,
            Invalid | IdempotencyKeyReused => 422,
            Throttled => 429,
            Internal => 500,
            Unavailable => 503,
        }
    }

    pub fn because(self, message: impl Into<String>) -> Error {
        Error {
            code: self,
            message: message.into(),
            faults: Vec::new(),
        }
    }

    /// An error with one fault, in one field of the request.
    pub fn at(self, field: &str, cause: impl ToString) -> Error {
        Fault::new(self, Place::Top, field, cause.to_string()).into()
    }
}

/// Where a record stands in what the caller sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Place {
    #[default]
    Top,
    Item(&'static str, usize),
    Row(usize),
    Line(&'static str, usize),
}

/// One thing wrong with a document, a file or a request.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Fault {
    pub code: Code,
    /// A path into the document, or a row or line of the file.
    #[schema(example = "users[2].label")]
    pub place: String,
    /// The name of the record at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The row of a table, counted as a spreadsheet shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub row: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    pub message: String,
}

impl Fault {
    pub fn new(code: Code, place: Place, field: &str, message: impl Into<String>) -> Self {
        let mut row = None;
        let mut line = None;
        let (start, joint) = match place {
            Place::Top => (String::new(), ""),
            Place::Item(list, index) => (format!("{list}[{index}]"), "."),
            Place::Row(number) => (format!("row {}", row.insert(number)), ", column "),
            Place::Line(file, number) => (format!("{file} line {}", line.insert(number)), ", "),
        };

        let field = (!field.is_empty()).then(|| field.to_owned());
        let place = match &field {
            Some(field) => format!("{start}{joint}{field}"),
            None => start,
        };
        let place = place.trim_start().to_owned();

        Self {
            code,
            place,
            record: None,
            field,
            row,
            line,
            message: message.into(),
        }
    }

    pub fn of(mut self, record: &str) -> Self {
        self.record = (!record.is_empty()).then(|| excerpt(record));
        self
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.place.as_str(), &self.record) {
            ("", _) => f.write_str(&self.message),
            (place, None) => write!(f, "{place}: {}", self.message),
            (place, Some(record)) => write!(f, "{place} ({record}): {}", self.message),
        }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub code: Code,
    pub message: String,
    pub faults: Vec<Fault>,
}

impl Error {
    /// Fails if there are faults. The code is that of the fault which must be mended first.
    pub fn check(faults: Vec<Fault>) -> Result<()> {
        let urgency = |fault: &&Fault| match fault.code {
            Code::Forbidden => 0,
            Code::Invalid => 1,
            Code::OverrideRequired => 3,
            Code::ApprovalRequired => 4,
            _ => 2,
        };
        let Some(first) = faults.iter().min_by_key(urgency) else {
            return Ok(());
        };

        let message = match faults.len() {
            1 => first.to_string(),
            count => format!("{count} faults, among them: {first}"),
        };
        Err(Self {
            code: first.code,
            message,
            faults,
        })
    }

    pub fn not_found(what: &str, name: &str) -> Self {
        Code::NotFound.because(format!("there is no {what} named {}", quoted(name)))
    }

    /// Moves the error's faults to `place`, for a request that is one item of a larger request.
    pub fn within(self, place: Place) -> Self {
        let moved = |fault: Fault| {
            Fault::new(
                fault.code,
                place,
                &fault.field.unwrap_or_default(),
                fault.message,
            )
        };
        let code = self.code;

        Self::check(self.into_faults().into_iter().map(moved).collect())
            .err()
            .unwrap_or_else(|| code.because(""))
    }

    /// The error's faults. An error that has no faults becomes a single fault.
    pub fn into_faults(self) -> Vec<Fault> {
        if self.faults.is_empty() {
            return vec![Fault::new(self.code, Place::Top, "", self.message)];
        }
        self.faults
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self {
            code: fault.code,
            message: fault.to_string(),
            faults: vec![fault],
        }
    }
}

/// An internal error, for a failure that no input should be able to cause.
pub fn internal(cause: impl std::fmt::Display) -> Error {
    Code::Internal.because(cause.to_string())
}
