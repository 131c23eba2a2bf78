//! Reading all that a pass needs, and the dry run that stops there.

use std::time::Duration;

use serde::Serialize;
use utoipa::ToSchema;

use super::ldap::{directory::Directory, session::Failure};
use crate::{
    error::Result,
    mirror::{
        dn::Dn,
        group::{FoundGroup, Group, KnownGroup},
        people::People,
        plan::{Plan, Survey},
        problem::{Problem, ProblemKind, ProblemView},
        progress::Counts,
        settings::Account,
        wanted::Wanted,
    },
    parallel::blocking,
    policy::{Org, ids::RecordContext},
    service::Service,
    store::mirrors,
};

const DEADLINE: Duration = Duration::from_secs(600);
const MAX_CHANGES_SHOWN: usize = 1000;

pub(super) async fn within_deadline<T>(
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let late = |_| Failure::new("the directory is too slow: the pass took over ten minutes");
    tokio::time::timeout(DEADLINE, work).await.map_err(late)?
}

/// What a pass would do.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = MirrorPreview)]
pub struct Forecast {
    #[serde(flatten)]
    pub counts: Counts,
    /// The first 1,000, with the removals first.
    pub changes: Vec<ForeseenChange>,
    /// A dry run writes nothing, so it cannot tell whether the account has the right to write.
    pub problems: Vec<ProblemView>,
}

#[derive(Clone, Copy, Serialize, ToSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[schema(as = MirrorAction)]
pub enum ForeseenAction {
    Remove,
    Add,
}

#[derive(Serialize, ToSchema)]
#[schema(as = MirrorChange)]
pub struct ForeseenChange {
    pub action: ForeseenAction,
    pub company: Option<String>,
    pub user: Option<String>,
    pub entry: String,
}

impl Service {
    pub(super) async fn known_groups(&self, mirror: &str) -> Result<Vec<KnownGroup>> {
        mirrors::groups(&mut *self.store.reader().await?, mirror).await
    }

    /// Reads the directory. The survey has no stays, which only a real pass needs.
    pub(super) async fn survey_directory(
        &self,
        directory: &mut Directory<'_>,
        account: &Account,
        (org, wanted): (&Org, &Wanted),
        known: Vec<KnownGroup>,
    ) -> Result<Survey, Failure> {
        let people = match directory.people().await {
            // Emptying the groups must not wait for a base of people that has gone.
            Err(failure) if failure.code.is_some() && wanted.users.is_empty() => Vec::new(),
            people => people?,
        };
        Ok(Survey {
            people: blocking(|| People::matched(org, account.settings.matching.field, people)),
            found: directory.groups(&known).await?,
            known,
            stays: Vec::new(),
        })
    }

    /// A directory that cannot be read is one of the forecast's problems.
    pub(super) async fn forecast(
        &self,
        mirror: &str,
        account: &Account,
        wall: (&Org, &Wanted),
        known: Vec<KnownGroup>,
    ) -> Forecast {
        let survey = within_deadline(async {
            let mut directory = Directory::open(account, mirror).await?;
            let survey = self.survey_directory(&mut directory, account, wall, known);
            survey.await
        });

        match survey.await {
            Ok(survey) => blocking(|| Forecast::of(Plan::new(wall.0, wall.1, survey))),
            Err(failure) => {
                let problem = Problem::new(ProblemKind::Failed).view(wall.0);
                Forecast {
                    problems: vec![ProblemView {
                        message: format!("The pass would fail: {}.", failure.message),
                        ..problem
                    }],
                    ..Forecast::default()
                }
            }
        }
    }
}

impl Forecast {
    pub fn would_fail(&self) -> bool {
        self.problems
            .iter()
            .any(|it| it.kind == ProblemKind::Failed)
    }

    /// Plays a pass through in memory, as if the directory refused nothing.
    fn of(mut plan: Plan) -> Self {
        let mut forecast = Self::default();
        let unmade = plan.unmade.iter().map(|group| group.company);
        let companies: Vec<_> = unmade.chain(plan.unnamed.iter().copied()).collect();
        forecast.counts.groups_made = companies.len();
        for company in companies {
            let known = KnownGroup {
                name: String::new(),
                company,
                guid: None,
                dn: Dn::default(),
                is_gone: false,
            };
            let found = FoundGroup {
                is_marked: true,
                ..FoundGroup::default()
            };
            plan.add_group(Some(known), found);
        }

        for index in 0..plan.groups.len() {
            for entry in plan.groups[index].removals() {
                forecast.note(&plan, &plan.groups[index], ForeseenAction::Remove, &entry);
                plan.groups[index].found.members.remove(&entry);
            }
            if plan.groups[index].may_mend_type() {
                plan.groups[index].found.group_type = None;
            }
        }
        for (index, entries) in plan.additions().into_iter().enumerate() {
            for entry in entries {
                forecast.note(&plan, &plan.groups[index], ForeseenAction::Add, &entry);
                plan.groups[index].found.members.insert(entry);
            }
        }

        let mut problems = plan.problems();
        problems.sort_by_key(|problem| problem.kind);
        forecast.problems = problems.iter().map(|it| it.view(plan.org)).collect();
        forecast
    }

    fn note(&mut self, plan: &Plan, group: &Group, action: ForeseenAction, entry: &Dn) {
        match action {
            ForeseenAction::Remove => self.counts.removed += 1,
            ForeseenAction::Add => self.counts.added += 1,
        }
        if self.changes.len() < MAX_CHANGES_SHOWN {
            let user = plan.people.user_of(entry);
            self.changes.push(ForeseenChange {
                action,
                company: group.company.map(|id| plan.org.name_of_company(id)),
                user: user.map(|id| plan.org.name_of_user(id)),
                entry: entry.to_string(),
            });
        }
    }
}
