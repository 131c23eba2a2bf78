//! What a header suggests. Only the harmless words can let a column pass. The other words say which
//! field to offer, and make a column that disagrees with a read column a question.

use crate::{tabular::TableKind, text::excerpt};

/// A word of up to four letters must be a whole word of the header. A longer one may be its start.
const HARMLESS: &str = "birth birthday dob born age gender sex marital ethnic nationality veteran citizen passport permit \
    salary pay bonus rate cost fee fees hours fte currency budget union overtime exempt billable \
    chargeable remote hybrid manager supervisor reports mentor coach partner lead owner approver author by department dept \
    division practice title job position grade level office location address city country region jurisdiction headquarters \
    phone mobile fax zip postal login logon signin seen review appraisal probation promot \
    eligib reason created modified updated changed exported founded ultimate";

/// These are harmless even if they are enabled, blocked or cancelled.
const OTHER_MATTERS: &str = "mfa 2fa sync password training certif visa pension benefit insurance";

/// In a roster, the day on which someone came changes nothing.
const HARMLESS_IN_ROSTER: &str = "hire hired hiring rehire join joined joining start began since seniority service anniversary approv";

pub const ENDS: &str = "end ends ended ending until till thru through to finish expir terminat term leave leaving left exit depart separat reliev offboard off rolloff stop close complet releas final lastday lastdate lastwork ende bis fin austritt";
pub const STARTS: &str = "start begin from since commence kickoff von";
pub const PERIODS: &str = "period month week quarter year dates";
pub const ACTIVE: &str = "activ enabled approv confirm employed current aktiv actif";
pub const INACTIVE: &str = "inactiv disabled block lock locked suspend terminat separat leaver left delet deactiv archiv ended closed complet";
pub const CALLED_OFF: &str = "cancel void voided reject";
pub const NEGATIONS: &str = "not non";
pub const STATUS: &str = "status statut stat2 useraccountcontrol";
pub const CLASSES: &str = "industr sector class";
pub const NO_CLASSES: &str = "remark note notes comment descri type phase stage priority";
pub const PROJECTS: &str = "project matter deal";
pub const PARENTS: &str = "parent";
pub const IDS: &str = "id identifier no nr number code lei duns isin cusip ticker symbol regist guid uuid email mail username ref reference";

/// The words of a header, in lower case. `RollOff_date` has `roll`, `off` and `date`.
pub struct HeaderWords(Vec<String>);

impl HeaderWords {
    pub fn of(header: &str) -> Self {
        let mut spaced = String::new();
        let mut before = ' ';
        for c in excerpt(header).replace('#', " no").chars() {
            if !c.is_alphanumeric() || (c.is_uppercase() && before.is_lowercase()) {
                spaced.push(' ');
            }
            spaced.extend(c.to_lowercase().filter(|c| c.is_alphanumeric()));
            before = c;
        }

        // Words that a header runs together, or keeps apart, count as well: `enddate`, `last day`.
        let mut words: Vec<_> = spaced.split_whitespace().map(str::to_owned).collect();
        let whole = words.concat();
        let stems = ["date", "dt"].map(|ending| whole.strip_suffix(ending).map(str::to_owned));
        words.extend(stems.into_iter().flatten());
        words.push(whole);
        Self(words)
    }

    pub fn have(&self, list: &str) -> bool {
        let is_own = |known: &str| {
            self.0
                .iter()
                .any(|word| word == known || (known.len() > 4 && word.starts_with(known)))
        };
        list.split_whitespace().any(is_own)
    }

    /// `Last login` is harmless, and `Login blocked` is not.
    pub fn are_harmless(&self, kind: TableKind) -> bool {
        let has_harmless =
            self.have(HARMLESS) || (kind == TableKind::Users && self.have(HARMLESS_IN_ROSTER));
        let may_close =
            self.have("enabled disabled block lock locked suspend inactiv terminat cancel");
        self.have(OTHER_MATTERS) || (has_harmless && !may_close && !self.is_of_employment())
    }

    /// `Position end date` and `Job status` are about the job itself.
    fn is_of_employment(&self) -> bool {
        self.have("job position service login office")
            && self.have("end ends ended until status active")
    }
}
