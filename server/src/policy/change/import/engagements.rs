//! What each row of a table of engagements does.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

pub use super::stints::Tense;
use super::{
    row::{ImportRow, repeats},
    stints::{Calendar, Stint},
};
use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        identity::Identity,
        ids::{CompanyId, RecordId},
        party::Party,
        records::{
            class::CoolingOff,
            company::Company,
            engagement::{Engagement, Origin, Terms},
            user::User,
        },
        rows::RowOutcome,
    },
    text::{check_note, quoted},
    time::{Dated, Time},
};

/// A user or a company, as a row gives it.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct PartyRef {
    /// A name, an id or an e-mail address. It may be empty if `identity` is not.
    pub name: String,
    pub identity: Identity,
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct EngagementRow {
    pub user: PartyRef,
    pub company: PartyRef,
    pub terms: Terms,
    pub tense: Tense,
}

impl Draft<'_> {
    pub(super) fn import_engagements(&mut self, rows: Vec<ImportRow<EngagementRow>>) {
        let calendar = Calendar {
            now: self.now,
            zone: self.org.zone().clone(),
        };
        let mut stints = self.stints(rows);
        self.drop_undated_twins(&mut stints, &calendar);

        let described = self.find_stored(&mut stints, &calendar);

        // Past work is applied first, so that its bars hold however the rows are sorted.
        stints.sort_by_key(|stint| (!calendar.is_over(stint), stint.stored.is_none()));
        for stint in &stints {
            self.turn_to(Place::Row(stint.number), &stint.user.name);
            let _ = match &stint.stored {
                Some(stored) => self.update_engagement(stint, stored, &calendar),
                None => self.add_engagement(stint, &described, &calendar),
            };
        }
    }

    fn stints(&mut self, rows: Vec<ImportRow<EngagementRow>>) -> Vec<Stint> {
        let mut first_rows = HashMap::default();
        let mut stints = Vec::with_capacity(rows.len());

        for ImportRow { number, values, .. } in rows {
            self.turn_to(Place::Row(number), &values.user.name);
            let user = self.find_party::<User>("user", &values.user);
            let company = self.find_party::<Company>("company", &values.company);
            let note = self.valid(
                "note",
                check_note(values.terms.note.as_deref().unwrap_or_default()),
            );
            let (Ok(user), Ok(company), Ok(())) = (user, company, note) else {
                continue;
            };

            let EngagementRow { terms, tense, .. } = values;
            let essence = (
                user.id,
                company.id,
                terms.starts_at,
                terms.ends_at,
                tense == Tense::Prior,
                tense == Tense::Ended,
            );
            let first = *first_rows.entry(essence).or_insert(number);
            if first == number {
                stints.push(Stint {
                    number,
                    user,
                    company: company.id,
                    terms,
                    tense,
                    stored: None,
                });
            } else {
                self.rows.skip(number, repeats(first));
            }
        }

        stints
    }

    fn find_party<P: Party>(&mut self, field: &str, given: &PartyRef) -> Step<Arc<P>> {
        let PartyRef { name, identity } = given;
        let Some(identifier) = identity.main_identifier() else {
            return self.referred_party(field, name);
        };

        let table = P::table(&self.org);
        let by_id = identity.external_id.as_deref().and_then(|id| {
            table
                .named(id)
                .cloned()
                .or_else(|| self.differently_padded(id))
        });
        let identified = by_id.or_else(|| table.named(identity.email.as_deref()?).cloned());

        let record = match identified {
            Some(record) => record,
            None if name.is_empty() => return self.referred_party(field, identifier),
            None => {
                let record = self.referred_party::<P>(field, name)?;
                if record.naming().identity.differs_from(identity) {
                    let cause = format!(
                        "{} is unknown, and {} is stored with another",
                        quoted(identifier),
                        record.naming().name
                    );
                    return self.refuse(Code::Invalid, field, cause);
                }
                record
            }
        };
        if !name.is_empty() && !record.naming().goes_by(name) && !record.is_shown_as(name) {
            let cause = format!(
                "{} stands for {}, but the row says {}",
                quoted(identifier),
                record.naming().name,
                quoted(name)
            );
            return self.refuse(Code::Invalid, field, cause);
        }

        Ok(record)
    }

    fn update_engagement(
        &mut self,
        stint: &Stint,
        stored: &Arc<Engagement>,
        calendar: &Calendar,
    ) -> Step {
        let id = stored.id;
        let is_ended = stored.has_ended(self.now);
        let new_end = match stint.terms.ends_at {
            Some(end) => Some(end).filter(|end| !calendar.agrees(*end, stored.ends_at)),
            None => (stint.tense == Tense::Ended && !is_ended).then_some(self.now),
        };

        match new_end {
            Some(end) if !is_ended => self.end_by_row(stint, stored, end, calendar),
            // The work lasted longer than is stored, so a second engagement extends its bars.
            Some(end) if end <= self.now && Some(end) > stored.ends_at => {
                self.add_engagement(stint, &HashSet::default(), calendar)
            }
            Some(end) if end <= self.now => {
                self.rows.skip(
                    stint.number,
                    format!("Engagement {id} has ended already, on a later day."),
                );
                Ok(())
            }
            _ if is_ended && !calendar.is_over(stint) && self.would_lose_bar(stored) => {
                let cause = format!(
                    "this says that the work goes on, but engagement {id} ended on {}, and its bars will lapse. If the work goes on, give the row a start after that day. If not, give it its end",
                    stored.ends_at.unwrap_or(self.now).last_day(&calendar.zone),
                );
                self.refuse(Code::Invalid, "starts_at", cause)
            }
            _ if is_ended && (new_end.is_some() || !calendar.is_over(stint)) => {
                let ended = stored.ends_at.unwrap_or(self.now).last_day(&calendar.zone);
                let reason = format!(
                    "Engagement {id} has its start, and ended on {ended}. For further work, give \
                     a new start."
                );
                self.skip_aloud(stint, reason);
                Ok(())
            }
            _ => {
                let other_start =
                    stint.terms.starts_at.is_some() && !calendar.has_same_start(stint, stored);
                let other_note = stint
                    .terms
                    .note
                    .as_deref()
                    .is_some_and(|note| Some(note) != stored.note.as_deref().map(str::trim));
                if other_start || other_note {
                    let what = if other_start { "start" } else { "note" };
                    self.skip_aloud(
                        stint,
                        format!(
                            "It is engagement {id} with another {what}, which an import does not \
                             change."
                        ),
                    );
                } else {
                    self.rows.enter(stint.number, RowOutcome::Unchanged);
                }
                Ok(())
            }
        }
    }

    /// Whether the bars that come from work for a company lapse some time after its end.
    fn has_cooling_off(&self, company: CompanyId) -> bool {
        let companies = self.org.with_clients(&[company]);
        let mut classes = companies
            .iter()
            .flat_map(|id| self.org.counted_classes(*id));
        classes.any(|class| self.org.cooling_off(*class) != CoolingOff::Forever)
    }

    /// Whether an ended engagement's bars will lapse, with no other engagement to keep them.
    fn would_lose_bar(&self, ended: &Engagement) -> bool {
        let mut others = self
            .org
            .standing(ended.user, self.now)
            .engagements_with(ended.company);
        self.has_cooling_off(ended.company) && !others.any(|other| other.is_open(self.now))
    }

    fn skip_aloud(&mut self, stint: &Stint, reason: String) {
        self.tell(Topic::Access, || format!("The row is skipped. {reason}"));
        self.rows.skip(stint.number, reason);
    }

    fn end_by_row(
        &mut self,
        stint: &Stint,
        stored: &Arc<Engagement>,
        end: Time,
        calendar: &Calendar,
    ) -> Step {
        if let Some(start) = stint
            .terms
            .starts_at
            .filter(|_| stint.terms.ends_at.is_some())
        {
            self.require_end_after(start, Some(end))?;
        }
        // Tables hold dates without times, so an end dated today does not count as backdated.
        let is_today = end >= self.now.start_of_day(&calendar.zone);
        let may_backdate = self.author.is_editor
            && (self.author.override_reason.is_some() || !self.has_cooling_off(stint.company));
        if !is_today && !may_backdate {
            // Ending it now closes the access, and shortens no bar.
            self.tell(Topic::Access, || format!("Engagement {} ends now, and not on {}. Only an editor can set an end in the past, with an override if a cooling-off would lapse sooner.", stored.id, end.last_day(&calendar.zone)));
        }
        let end = if is_today || !may_backdate {
            end.max(self.now)
        } else {
            end
        };
        self.move_end(stored.clone(), end, "ends_at")?;

        if stored.ends_at.is_some_and(|planned| planned < end) {
            self.tell(Topic::Access, || {
                format!(
                    "Engagement {} is extended through {}.",
                    stored.id,
                    end.last_day(&calendar.zone)
                )
            });
        }

        self.tell_if_still_engaged(stint.user.id, stint.company, stored.id);
        self.rows.enter(stint.number, RowOutcome::Changed);
        Ok(())
    }

    /// Adds a row's engagement. `described` are the stored engagements that other rows match.
    fn add_engagement(
        &mut self,
        stint: &Stint,
        described: &HashSet<RecordId>,
        calendar: &Calendar,
    ) -> Step {
        let Stint {
            user,
            company,
            terms,
            ..
        } = stint;
        let history = &self.before.standing(user.id, self.now).history.engagements;
        let mut of_company = history
            .iter()
            .filter(|stored| stored.company == *company && !described.contains(&stored.id));

        let is_voided = |stored: &&Arc<Engagement>| {
            let was_a_mistake = stored.is_void() && !stored.is_undone;
            was_a_mistake && terms.starts_at.is_some() && calendar.is_exactly(stint, stored)
        };
        if let Some(voided) = of_company.clone().find(is_voided) {
            self.skip_aloud(
                stint,
                format!("It is engagement {}, which has been voided.", voided.id),
            );
            return Ok(());
        }
        let unlisted = of_company.rfind(|stored| !stored.is_void());

        if calendar.is_over(stint) {
            let id = self.record_past(stint)?;
            if unlisted.is_some() && stint.tense != Tense::Prior {
                self.tell_if_still_engaged(user.id, *company, id);
            }
        } else {
            self.record_running(stint, calendar)?;
            if let Some(ended) = unlisted.filter(|stored| stored.has_ended(self.now)) {
                let company = self.org.company_name(*company);
                self.tell(Topic::Access, || {
                    format!(
                        "{company} opens again to {}, whose engagement {} had ended.",
                        user.name, ended.id
                    )
                });
            }
        }

        self.rows.enter(stint.number, RowOutcome::Added);
        Ok(())
    }

    /// Records work that has ended. It only adds bars, so staffing may do this, and no bar refuses.
    fn record_past(&mut self, stint: &Stint) -> Step<RecordId> {
        let Stint {
            user,
            company,
            terms,
            tense,
            ..
        } = stint;
        if *tense == Tense::Ended && terms.ends_at > Some(self.now.end_of_day(self.org.zone())) {
            return self.refuse(
                Code::Invalid,
                "status",
                "this says that the work is over, but its end is still to come",
            );
        }

        match terms.starts_at {
            // A download marks past work at this firm as not prior, and an editor may import it so.
            Some(start) if *tense == Tense::NotPrior && self.author.is_editor => {
                self.require_end_after(start, terms.ends_at)?;
                Ok(self.record_engagement(user.id, *company, Origin::Assigned, terms.clone()))
            }
            _ => self.record_prior(user.id, *company, terms.clone()),
        }
    }

    fn record_running(&mut self, stint: &Stint, calendar: &Calendar) -> Step {
        let Stint {
            user,
            company,
            terms,
            ..
        } = stint;
        let start = terms.starts_at.unwrap_or(self.now);
        self.require_end_after(start, terms.ends_at)?;
        self.require_unbarred(user.id, *company, start)?;

        // Work that began before today is history, so it is recorded even for a deactivated user.
        if start >= self.now.start_of_day(&calendar.zone) {
            self.require_active(user)?;
        } else if !user.active {
            self.tell(Topic::Leaver, || {
                format!(
                    "{} is deactivated, so this engagement bars and gives no access.",
                    user.name
                )
            });
        }

        self.record_engagement(
            user.id,
            *company,
            Origin::Assigned,
            Terms {
                starts_at: Some(start),
                ..terms.clone()
            },
        );
        Ok(())
    }
}
