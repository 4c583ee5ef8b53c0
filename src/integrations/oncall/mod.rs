//! Who is on call. Each source is one file behind [`OnCall`].

mod calendar;
mod group;
mod ical;
mod pagerduty;

use std::{collections::BTreeMap, sync::Arc};

use async_trait::async_trait;
use reqwest::Client;

use crate::{
    access::{ObjectId, Responder, Shift, SourceError, Time},
    config::{Config, OnCallSource},
    entra::Graph,
    integrations::remote,
};

#[async_trait]
pub trait OnCall: Send + Sync {
    /// Everyone who is on call at `now`, each once. It is never a partial list.
    async fn shifts(&self, now: Time) -> Result<Vec<Shift>, SourceError>;
}

/// By the name of their table.
pub fn sources(config: &Config, http: &Client, graph: &Arc<Graph>) -> BTreeMap<String, Box<dyn OnCall>> {
    let source = |settings: &OnCallSource| -> Box<dyn OnCall> {
        let http = http.clone();
        let matching = Matching { ids: config.integrations.on_call_ids.clone(), match_mail: settings.matches_mail() };
        match settings.clone() {
            OnCallSource::PagerDuty(rota) => Box::new(pagerduty::PagerDuty { http, rota, matching }),
            OnCallSource::Ical { url, .. } => Box::new(ical::Feed { http, url, zone: config.time_zone, matching }),
            OnCallSource::Group(id) => Box::new(group::Group { graph: Arc::clone(graph), id }),
        }
    };
    config.integrations.on_call.iter().map(|(name, settings)| (name.clone(), source(settings))).collect()
}

/// How a source's ids and addresses lead to Entra accounts.
struct Matching {
    /// Entra accounts by `oncall_id`, in lower case.
    ids: BTreeMap<String, ObjectId>,
    match_mail: bool,
}

impl Matching {
    fn account(&self, id: &str) -> Option<Responder> {
        self.ids.get(&id.to_ascii_lowercase()).copied().map(Responder::Account)
    }

    /// Only ASCII is folded: Unicode's rules would turn some other letters into ASCII ones.
    fn by_email(&self, email: &str) -> Responder {
        let email = email.trim().to_ascii_lowercase();
        self.account(&email).unwrap_or(if self.match_mail {
            Responder::Email(email)
        } else {
            Responder::SignInName(email)
        })
    }
}

/// One shift for each person, the one that ends last, in order of name.
fn roster(shifts: impl IntoIterator<Item = Shift>) -> Vec<Shift> {
    let mut shifts: Vec<_> = shifts.into_iter().collect();
    shifts.sort_by_key(|shift| shift.until.unwrap_or(Time::MAX_UTC));
    let last: BTreeMap<_, _> = shifts.into_iter().map(|shift| (shift.who.clone(), shift)).collect();
    let mut roster: Vec<_> =
        last.into_values().map(|shift| Shift { name: remote::label(&shift.name), ..shift }).collect();
    roster.sort_by_cached_key(|shift| shift.name.to_lowercase());
    roster
}
