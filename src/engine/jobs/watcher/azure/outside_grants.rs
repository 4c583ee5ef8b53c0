//! Announces grants of Azure roles that were made outside the bot.
//!
//! Each listing remembers its own rows, so that one which fails or waits for its turn changes nothing for the others. A row
//! from above repeats in every listing below it, so what has been announced is remembered too.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Listed;
use crate::{
    access::{AZURE_LAG, Assignment, AzureScope, Place, RoleName, Target, Time},
    engine::{
        commands::Context,
        error::Result,
        jobs::watcher::outside_grants::{AZURE_KEYS, OwnWrites, announce, key_of},
    },
    message::listing::Holding,
    store::{Store, WATCHED},
};

/// In place of a row: the listing has been read before. What its first reading shows is old, and not announced.
const BASELINE: &str = "baseline";
/// In place of a listing's path: the rows that have been announced.
const ANNOUNCED: &str = "announced";
/// Each name is a call. The roles beyond these go by their ids.
const NAMES_PER_LOOK: usize = 5;

fn prefix() -> String {
    format!("{AZURE_KEYS}seen/")
}

/// What [`WATCHED`] holds of Azure's listings, with the changes that are still to be stored.
#[derive(Default)]
struct Known {
    /// Each listing's rows, with when a row was first missed.
    rows: BTreeMap<String, BTreeMap<String, Option<Time>>>,
    /// Whether each changed key is now there.
    changes: BTreeMap<String, bool>,
}

impl Known {
    async fn load(store: &Store) -> Result<Self> {
        let (mut known, prefix) = (Self::default(), prefix());
        let add = |key: String, _| {
            if let Some((listing, row)) = key.strip_prefix(&prefix).and_then(|rest| rest.split_once('|')) {
                known.rows.entry(listing.into()).or_default().insert(row.into(), None);
            }
        };
        store.each(&WATCHED, add).await?;
        Ok(known)
    }

    fn has(&self, listing: &str, row: &str) -> bool {
        self.rows.get(listing).is_some_and(|rows| rows.contains_key(row))
    }

    /// Returns whether it is new.
    fn add(&mut self, listing: &str, row: &str) -> bool {
        let is_new = self.rows.entry(listing.into()).or_default().insert(row.into(), None).is_none();
        self.changes.extend(is_new.then(|| (format!("{}{listing}|{row}", prefix()), true)));
        is_new
    }

    fn forget(&mut self, listing: &str, mut is_gone: impl FnMut(&String, &mut Option<Time>) -> bool) {
        let Some(rows) = self.rows.get_mut(listing) else { return };
        let gone = rows.extract_if(.., |row, missed| is_gone(row, missed));
        self.changes.extend(gone.map(|(row, _)| (format!("{}{listing}|{row}", prefix()), false)));
    }

    /// Takes in a listing, and returns the rows to announce.
    async fn compare<'a>(&mut self, cx: &Context, own: &OwnWrites, listed: &'a Listed) -> Result<Vec<&'a Assignment>> {
        let (listing, now) = (listed.scope.to_string().to_lowercase(), cx.now());
        let is_first = self.add(&listing, BASELINE);
        let (mut present, mut new) = (BTreeSet::from([BASELINE.to_owned()]), Vec::new());
        for held in &listed.rows {
            if own.is_live(held) {
                continue;
            }
            let row = key_of(held).to_lowercase();
            if !is_first && !self.has(&listing, &row) {
                let Some(is_ours) = own.made(cx, held).await? else { continue };
                new.extend((!is_ours && self.add(ANNOUNCED, &row)).then_some(held));
            }
            self.add(&listing, &row);
            present.insert(row);
        }
        // A lagging list may drop a row and show it again.
        self.forget(&listing, |row, missed| !present.contains(row) && *missed.get_or_insert(now) + AZURE_LAG <= now);
        Ok(new)
    }

    /// Forgets the listings that are not among `watched`, and the announcements of rows that no listing has.
    fn tidy(&mut self, watched: &BTreeSet<String>) {
        let watched: BTreeSet<String> = watched.iter().map(|path| path.to_lowercase()).collect();
        let is_dropped = |listing: &&String| *listing != ANNOUNCED && !watched.contains(*listing);
        for listing in self.rows.keys().filter(is_dropped).cloned().collect::<Vec<_>>() {
            self.forget(&listing, |_, _| true);
            self.rows.remove(&listing);
        }
        let announced = self.rows.get(ANNOUNCED).into_iter().flat_map(BTreeMap::keys);
        let gone: BTreeSet<String> =
            announced.filter(|row| !watched.iter().any(|listing| self.has(listing, row))).cloned().collect();
        self.forget(ANNOUNCED, |row, _| gone.contains(row));
    }
}

#[derive(Default)]
pub struct OutsideGrants {
    /// Loaded at the first look, and again after a look that failed.
    known: Option<Known>,
    /// What Azure calls the roles that the settings do not list.
    role_names: HashMap<Target, RoleName>,
}

impl OutsideGrants {
    /// `watched` are the paths of all listings, if they are all known.
    pub(super) async fn announce_new(
        &mut self,
        cx: &Context,
        store: &Store,
        listed: &[Listed],
        watched: Option<&BTreeSet<String>>,
    ) -> Result<()> {
        let mut known = match self.known.take() {
            Some(known) => known,
            None => Known::load(store).await?,
        };
        let (own, mut new) = (OwnWrites::read(cx), Vec::new());
        for listing in listed {
            for held in known.compare(cx, &own, listing).await? {
                new.push((&listing.scope, held));
            }
        }
        if let Some(watched) = watched {
            known.tidy(watched);
        }
        if !known.changes.is_empty() {
            let named = self.with_names(cx, &new).await;
            let mut batch = cx.journal.begin();
            for (key, is_there) in std::mem::take(&mut known.changes) {
                if is_there {
                    batch.put(&WATCHED, &key, &cx.now());
                } else {
                    batch.delete(&WATCHED, &key);
                }
            }
            announce(cx, &mut batch, &named);
            cx.journal.commit(batch).await?;
        }
        self.known = Some(known);
        Ok(())
    }

    /// Each row comes with the scope of its listing, where the bot is known to have the right to read.
    async fn with_names(&mut self, cx: &Context, new: &[(&AzureScope, &Assignment)]) -> Vec<Holding> {
        if new.is_empty() {
            return Vec::new();
        }
        let subscriptions = cx.facts.tenant().azure().subscriptions().await.unwrap_or_default();
        let (mut named, mut names_left) = (Vec::new(), NAMES_PER_LOOK);
        for &(listed_at, held) in new {
            let in_settings = cx.config.catalog.by_target(held.target).map(|role| role.name.clone());
            if in_settings.is_none() && !self.role_names.contains_key(&held.target) && names_left > 0 {
                names_left -= 1;
                let name = cx.facts.tenant().pim().azure.role_name(held.target, listed_at).await;
                self.role_names.extend(name.ok().flatten().map(|name| (held.target, RoleName(name))));
            }
            let role = in_settings.or_else(|| self.role_names.get(&held.target).cloned());
            named.push(Holding {
                role: role.unwrap_or_else(|| RoleName(held.target.id().to_string())),
                place: Place::in_azure(held.scope.in_azure().unwrap_or(listed_at), &subscriptions),
                assignment: held.clone(),
            });
        }
        named
    }
}
