//! `/timezone`, and the zone in which a command's times are read.

use super::{
    context::Context,
    handler::{Caller, Handled},
};
use crate::{
    access::Origin,
    command::{Locale, ZoneChoice},
    engine::error::Result,
    message::reply,
    store::ZONES,
};

/// The zone is the person's own choice, or else their platform's word, or else the default.
pub async fn locale(cx: &Context, origin: &Origin) -> Result<Locale> {
    let zone = cx.identities.chosen_zone(&origin.from.user).await?.or(origin.zone).unwrap_or(cx.config.time_zone);
    Ok(Locale { now: chrono::SubsecRound::trunc_subsecs(cx.now(), 0), zone })
}

pub async fn timezone(cx: &Context, caller: &Caller, origin: &Origin, choice: Option<ZoneChoice>) -> Handled {
    if let Some(choice) = choice {
        let mut batch = cx.journal.begin();
        match choice {
            ZoneChoice::Zone(zone) => batch.put(&ZONES, caller.person.id, &zone),
            ZoneChoice::Automatic => batch.delete(&ZONES, caller.person.id),
        }
        cx.journal.commit(batch).await?;
    }
    Ok(reply::time_zone(locale(cx, origin).await?).into())
}
