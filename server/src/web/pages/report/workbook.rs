//! The report for a client as a workbook, in the words and with the days of its page.

use super::caveat;
use crate::{
    error::Result,
    http::download::Download,
    policy::views::notices::NoticeKind,
    service::{Work, downloads::report::ClientReport},
    tabular::{
        readable::TypedCell,
        write::{self, TableFormat},
    },
    time::Time,
    web::{entry::Flag, sentences, visitor::OrgPage},
};

const HEADER: [&str; 5] = ["What", "Person", "From", "Through", "Detail"];

struct Sheet<'a> {
    page: &'a OrgPage,
    report: &'a ClientReport,
    has_notes: bool,
    rows: Vec<Vec<TypedCell>>,
}

impl Sheet<'_> {
    fn add(&mut self, what: &str, person: &str, from: TypedCell, end: Option<Time>, detail: &str) {
        self.rows.push(vec![
            TypedCell::text(what),
            TypedCell::text(self.page.org.shown_name(person)),
            from,
            TypedCell::last_day(end, &self.page.zone),
            TypedCell::text(detail),
        ]);
    }

    fn moment(&self, time: Time) -> TypedCell {
        TypedCell::moment(Some(time), &self.page.zone)
    }

    fn first_day(&self, start: Option<Time>) -> TypedCell {
        TypedCell::first_day(start, &self.page.zone)
    }

    /// A detail, followed by what somebody typed about it if that was asked for.
    fn annotated(&self, detail: &str, free_text: &str) -> String {
        match self.has_notes {
            true => format!("{detail}: {free_text}"),
            false => detail.into(),
        }
    }

    fn add_heading(&mut self) {
        let report = self.report;
        let zone = self.page.zone.iana_name().unwrap_or("UTC");
        let about = format!("{}. Times are in {zone}.", report.company);
        self.add(
            "Report",
            "",
            self.first_day(report.from),
            Some(report.to),
            &about,
        );
        if let Some(caveat) = caveat(self.page, report) {
            self.add(
                "Records",
                "",
                self.moment(report.records_begin),
                None,
                &caveat,
            );
        }
    }

    fn add_periods(&mut self) {
        let report = self.report;
        for (what, periods) in [("Access", &report.access), ("Breach", &report.breaches)] {
            for period in periods {
                let (end, detail) = match period.to {
                    _ if period.outlasts_report => {
                        (None, "It went on after this report's last day")
                    }
                    None => (None, "It still goes on"),
                    end => (end, ""),
                };
                self.add(what, &period.user, self.moment(period.from), end, detail);
            }
        }
    }

    fn add_history(&mut self) {
        let report = self.report;
        for work in &report.engagements {
            let (end, state) = match work.called_off {
                true => (None, "called off".into()),
                false => (work.ends_at, work.status.to_string()),
            };
            let detail = format!("{} ({state})", work.company);
            self.add(
                "Engagement",
                &work.user,
                self.first_day(work.starts_at),
                end,
                &detail,
            );
        }
        for screen in &report.screens {
            let placed = self.moment(screen.placed_at);
            self.add(
                "Screen",
                &screen.user,
                placed,
                screen.end(),
                &screen.company,
            );
        }
        for waiver in &report.waivers {
            let granted = self.moment(waiver.granted_at);
            let detail = self.annotated(&waiver.company, &waiver.reason);
            self.add("Waiver", &waiver.user, granted, waiver.ends_at, &detail);
        }
    }

    fn add_signatures(&mut self) {
        let report = self.report;
        for approval in &report.approvals {
            let detail = format!(
                "#{} {}, proposed by {} and approved by {}",
                approval.request,
                sentences::purpose(&approval.action),
                approval.proposer,
                approval.approver
            );
            self.add("Approval", "", self.moment(approval.at), None, &detail);
        }
        for notice in &report.acknowledgements {
            let Some(given) = &notice.acknowledgement else {
                continue;
            };
            let subject = match notice.kind {
                NoticeKind::Assignment => "The assignment",
                NoticeKind::Screen => "The screen",
            };
            let detail = self.annotated(subject, &given.note);
            self.add(
                "Acknowledgement",
                &notice.user,
                self.moment(given.at),
                None,
                &detail,
            );
        }
    }

    fn add_mirrors(&mut self) {
        let Some(mirrors) = &self.report.mirrors else {
            return;
        };
        for (what, lapses) in [
            ("Drift in the directory", &mirrors.drift),
            ("Late removal", &mirrors.late_removals),
        ] {
            for lapse in lapses {
                self.add(
                    what,
                    &lapse.who,
                    self.moment(lapse.from),
                    lapse.to,
                    &lapse.company,
                );
            }
        }
        for problem in &mirrors.problems {
            self.add(
                "Problem in the directory",
                "",
                TypedCell::BLANK,
                None,
                problem,
            );
        }
    }

    fn add_seal(&mut self) {
        let report = self.report;
        let seal = format!("Change {}, whose hash is {}", report.revision, report.head);
        self.add("Audit trail", "", self.moment(report.made_at), None, &seal);
    }
}

pub async fn download(page: &OrgPage, report: &ClientReport, notes: Flag) -> Result<Download> {
    let file = page.tenant.run(Work::Analysis, || {
        let mut sheet = Sheet {
            page,
            report,
            has_notes: notes.is_set(),
            rows: Vec::new(),
        };
        sheet.add_heading();
        sheet.add_periods();
        sheet.add_history();
        sheet.add_signatures();
        sheet.add_mirrors();
        sheet.add_seal();
        write::xlsx(&HEADER, &sheet.rows)
    });

    let name = format!("{}-report.xlsx", page.org.slug);
    Ok(Download::new(
        name,
        TableFormat::Xlsx.media_type(),
        file.await?,
    ))
}
