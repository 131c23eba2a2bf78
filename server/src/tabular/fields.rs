//! The fields of each table, and the headers that people give them.

pub use crate::policy::records::layout::tables::{TableField, TableKind};

use TableField::*;

/// Lists of headers, without case, spaces or punctuation. A later list is tried only if no column
/// matches an earlier list.
type UsualHeaders = &'static [&'static str];

const PERSON: &str = "fullname employee employeename employeefullname worker workername \
                      consultant consultantname staff staffname staffmember person personname \
                      resource resourcename associate associatename legalname";
const LOGIN: &str = "user username login loginname accountname userprincipalname samaccountname";
const PERSON_ID: &str = "employeeid employeeno employeenumber employeecode empid empno staffid \
                         staffno staffnumber workerid workerno workernumber personid personno \
                         personnumber personnelid personnelno personnelnumber consultantid \
                         consultantno associateid resourceid";
const WORK_EMAIL: &str = "workemail workemailaddress businessemail primaryemail primaryworkemail \
                          emailwork emailprimarywork companyemail employeeemail consultantemail";
const EMAIL: &str = "email emailaddress mail";
const CLIENT: &str = "company companyname client clientname customer customername";
const END: &str = "enddate end ends ended endson endedon dateto todate to until through thru \
                   validto validuntil finish finishdate actualenddate rolloff rolloffdate \
                   lastdate assignmentenddate engagementenddate projectenddate assignmentend \
                   engagementend";
pub const FIRST_NAME: &str = "firstname givenname forename first legalfirstname";
pub const LAST_NAME: &str = "lastname surname familyname last legallastname";

impl TableField {
    /// The fields that are looked for only in an organization with teams. Any HR export may have a
    /// column named Team, which means nothing to the others.
    pub const OF_GRID: [Self; 4] = [Teams, Area, Readers, Writers];

    /// Whether the field holds a list. If it is read from several columns, each adds to the list.
    pub fn is_list(self) -> bool {
        matches!(self, Companies | Classes | Teams | Readers | Writers)
    }

    /// Whether the field says that a user is active, or that work goes on.
    pub fn is_status(self) -> bool {
        matches!(self, Active | Inactive | Status)
    }
}

impl TableKind {
    pub const ALL: [Self; 5] = [
        Self::Users,
        Self::Objects,
        Self::Companies,
        Self::Projects,
        Self::Engagements,
    ];

    /// The columns of every download.
    pub fn downloaded(self) -> &'static [TableField] {
        match self {
            Self::Users => &[
                Name,
                Label,
                Active,
                Subjects,
                ExternalId,
                Email,
                DisplayName,
            ],
            Self::Objects => &[Name, Kind, Path, Label, Companies],
            Self::Companies => &[Name, Classes, Compartment, ExternalId, Parent],
            Self::Projects => &[Name, Client, Classes, Compartment, ExternalId],
            Self::Engagements => &[User, Company, StartsAt, EndsAt, Prior, Note, Void],
        }
    }

    /// All the fields that an import reads.
    pub fn fields(self) -> impl Iterator<Item = TableField> + Clone {
        let further: &[TableField] = match self {
            Self::Users => &[Inactive, LastDay, Rehired, Teams],
            Self::Objects => &[Area, Readers, Writers],
            Self::Engagements => &[UserId, UserEmail, CompanyId, LastDay, Period, Status],
            Self::Companies => &[Outside],
            Self::Projects => &[],
        };
        self.downloaded().iter().chain(further).copied()
    }

    /// A table needs one field of each of these groups.
    pub fn required(self) -> &'static [&'static [TableField]] {
        match self {
            Self::Users => &[&[Name, ExternalId, Email]],
            Self::Objects => &[&[Name]],
            Self::Companies => &[&[Name], &[Classes, Parent]],
            Self::Projects => &[&[Name], &[Client]],
            Self::Engagements => &[&[User, UserId, UserEmail], &[Company, CompanyId]],
        }
    }

    /// The headers that stand for a field where no column has the field's own name.
    pub fn usual_headers(self, field: TableField) -> UsualHeaders {
        match (self, field) {
            (Self::Users, Name) => &[PERSON, LOGIN],
            (Self::Users, ExternalId) | (Self::Engagements, UserId) => &[PERSON_ID, "externalid"],
            (Self::Users, Email) | (Self::Engagements, UserEmail) => &[WORK_EMAIL, EMAIL],
            (Self::Users, Teams) => &["team teamname teamnames"],
            (Self::Objects, Readers) => &["read reader readby readaccess canread"],
            (Self::Objects, Writers) => &["write writer writtenby writeaccess canwrite"],
            (Self::Users, Rehired) => &[
                "rehiredate",
                "mostrecenthiredate",
                "latesthiredate",
                "hiredate",
                "startdate",
            ],
            (Self::Users, DisplayName) => &["preferredname knownas"],
            (Self::Users, Active) => &[
                "isactive enabled accountenabled activestatus",
                "status employeestatus workerstatus accountstatus",
                "employmentstatus positionstatus",
            ],
            (Self::Users, Inactive) => &["terminated disabled leaver isinactive isterminated"],
            (Self::Users, LastDay) => &[
                "terminationdate termdate leavingdate dateleft exitdate separationdate \
                 lastworkingday lastdayworked lastdayofwork employmentenddate",
                "enddate leavedate",
            ],
            (Self::Objects, Name) => {
                &["object objectname document documentname file filename folder foldername"]
            }
            (Self::Objects, Companies) => &["company client clients clientname companyname"],
            (Self::Companies, Name) => &[
                CLIENT,
                "security issuer legalname entity entityname organization organisation accountname",
            ],
            (Self::Companies, Classes) => &[
                "conflictclass conflictclasses",
                "class industry industries sector subindustry industrygroup gicssector \
                 gicsindustry gicssubindustry",
            ],
            (Self::Companies, ExternalId) => &["lei", "cik"],
            (Self::Companies, Outside) => &["outsideparty isoutside"],
            (Self::Companies, Parent) => &[
                "parentid parentlei directparentid directparentlei",
                "parentcompany parentname directparent directparentname",
            ],
            (Self::Projects, Name) => &["project projectname matter mattername deal dealname"],
            (Self::Projects, Client) => &[CLIENT, "clientid companyid"],
            (Self::Projects, Classes) => &["conflictclass conflictclasses class"],
            (Self::Projects, ExternalId) => {
                &["projectid projectno projectnumber matterid matterno matternumber"]
            }
            (Self::Engagements, User) => &[PERSON, "name", LOGIN],
            (Self::Engagements, Company) => &[CLIENT, "account accountname"],
            (Self::Engagements, StartsAt) => &["startdate start starts started startson \
                                                startedon datefrom fromdate from since validfrom \
                                                begin begindate firstday rollon rollondate \
                                                assignmentstartdate engagementstartdate \
                                                projectstartdate assignmentstart engagementstart"],
            (Self::Engagements, LastDay) => &[END],
            (Self::Engagements, Status) => &["assignmentstatus engagementstatus"],
            (Self::Engagements, Note) => &["notes"],
            _ => &[],
        }
    }
}
