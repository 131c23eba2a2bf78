//! Answering a proxy at a gate, and giving an application its markings and its row filter.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Tenant, Work};
use crate::{
    auth::Permission,
    enforcement::{grant, proxy::Setup},
    error::{Error, Result},
    policy::{
        Org,
        check::{
            answer::Answer,
            filter::{Conditions, FilterRequest},
            gate::Visit,
            keywords::MarkingRequest,
            request::{Check, Keywords},
        },
        records::settings::gate::{Gate, ProxyKind},
    },
    time::Time,
};

#[derive(Serialize, ToSchema)]
pub struct RowFilter {
    pub revision: i64,
    /// At most a minute from now, and sooner if an engagement or a waiver ends by then.
    pub valid_until: Time,
    pub conditions: Conditions,
    /// Those of the request's `labels` that pass. A document passes if both of its keywords are listed.
    pub labels: Vec<String>,
    /// Those of the request's `walls` that pass. For `read`, also the public keyword, and each of a single company or project that passes.
    pub walls: Vec<String>,
    /// The same as one text, for the setting `latticegate.grant`, or `latticegate.write_grant` if the action is `write`.
    pub grant: String,
}

pub fn gate_of<'a>(org: &'a Org, name: &str) -> Result<&'a Gate> {
    org.settings
        .gate(name)
        .ok_or_else(|| Error::not_found("gate", name))
}

impl Tenant {
    /// Decides a visit at a gate, as a real check. `read` is given the gate's kind of proxy.
    pub async fn admit<'a>(
        &self,
        gate: &str,
        read: impl FnOnce(ProxyKind) -> Visit<'a>,
    ) -> Result<Answer> {
        self.service
            .decisions
            .wait_for_room(&self.slot.unwritten)
            .await?;
        let (org, now) = self.deciding(Permission::Enforce, None, None).await?;
        let gate = gate_of(&org, gate)?;
        let visit = read(gate.proxy);

        match org.check_at(gate, &visit) {
            Ok(check) => self.decide(&org, now, &check).await,
            Err(barrier) => {
                let answer = barrier.answer(&org);
                self.note_decisions(&org, now, [(&visit.as_logged(), &answer)]);
                Ok(answer)
            }
        }
    }

    /// The gate's answer to a visit, and the check behind it, if any. Nothing is recorded.
    pub fn explain_visit(&self, gate: &str, visit: &Visit) -> Result<(Option<Check>, Answer)> {
        let (org, now) = self.read(Permission::ReadAll)?;

        Ok(match org.check_at(gate_of(&org, gate)?, visit) {
            Ok(check) => {
                let answer = org.answer(&check, now, self.audience())?;
                (Some(check), answer)
            }
            Err(barrier) => (None, barrier.answer(&org)),
        })
    }

    pub fn proxy_configuration(&self, gate: &str, setup: &Setup) -> Result<String> {
        let (org, _) = self.read(Permission::List)?;
        setup.configuration(
            &self.service.config.public_url,
            &org.slug,
            gate_of(&org, gate)?,
        )
    }

    pub async fn filter(&self, request: FilterRequest) -> Result<RowFilter> {
        let (org, now) = self
            .deciding(Permission::List, request.min_revision, None)
            .await?;
        let action = request.action;
        let filter = self.run(Work::Lookup, || org.filter(request, now)).await?;

        Ok(RowFilter {
            revision: org.version.revision,
            valid_until: filter.valid_until,
            grant: grant::of(action, &filter),
            conditions: filter.conditions,
            labels: filter.labels,
            walls: filter.walls,
        })
    }

    pub async fn mark(&self, request: MarkingRequest) -> Result<Keywords> {
        let (org, _) = self
            .deciding(Permission::Check, request.min_revision, None)
            .await?;
        org.mark(request)
    }
}
