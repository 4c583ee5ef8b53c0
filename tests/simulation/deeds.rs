//! The record of what happened outside the bot, and what follows from it alone.

use pimento::internal::access::{Length, Time};

use crate::{
    azure::{AzureEligibility, AzurePolicy},
    world::RESTRICTED_UNIT,
};

/// `by` and `chat_account` name chat accounts, and `person` an Entra account.
#[derive(Clone, Debug, PartialEq)]
pub enum Deed {
    /// Its text has `tag` as its reason, which no other has.
    Command {
        by: String,
        tag: String,
        text: String,
    },
    /// A button, or `/approve` with `for:`, which `at_most` then has.
    Click {
        by: String,
        id: String,
        at_most: Option<Length>,
    },
    /// `prompt` is what the message with the link said, and `purpose` what the page behind it said.
    SignIn {
        by: String,
        person: String,
        mfa: bool,
        prompt: String,
        purpose: String,
    },
    /// The settings list it, or it sent the code from the person's sign-in. The bot may have died of it.
    Tied {
        chat_account: String,
        person: String,
    },
    /// The bot confirmed `/unlink`.
    Unlinked {
        chat_account: String,
    },
    /// The bot confirmed `/admin unlink`.
    CutOff {
        by: String,
        person: String,
    },
    /// `/lift`, whether or not it was allowed.
    Lift {
        by: String,
        request: String,
    },
    SessionsRevoked {
        person: String,
    },
    Enabled {
        person: String,
        is: bool,
    },
    /// Each unit's name, or `/`, with its end, in place of all earlier ones.
    Eligible {
        person: String,
        role: String,
        at: Vec<(&'static str, Time)>,
    },
    /// The person's eligibilities for the Azure role, in place of all earlier ones.
    EligibleInAzure {
        person: String,
        at: Vec<AzureEligibility>,
    },
    AzurePolicy {
        place: &'static str,
        policy: AzurePolicy,
    },
    /// A membership, through PIM, of a group that is eligible for `AttrAdmin`.
    OnShift {
        person: String,
        until: Time,
    },
    Member {
        group: String,
        person: String,
        is: bool,
    },
    Cap {
        role: String,
        max: Length,
    },
    UnknownRule {
        role: String,
    },
    Paused(bool),
    Crash,
    /// A fault in Graph, Resource Manager, the disk or the chat. It may strike at any time until all is mended.
    Trouble(String),
    Mended,
    Other(String),
}

pub struct Moment {
    pub at: Time,
    /// How many writes the tenant had seen by then. Many moments share a time.
    pub writes_before: usize,
    pub deed: Deed,
    /// A delivery that has arrived before. It takes effect only if a crash swallowed the first.
    pub is_repeat: bool,
}

/// All that had happened at some point.
#[derive(Clone, Copy)]
pub struct Past<'a>(pub &'a [Moment]);

impl<'a> Past<'a> {
    pub fn latest<T>(self, pick: impl Fn(&'a Deed) -> Option<T>) -> Option<T> {
        self.0.iter().rev().find_map(|moment| pick(&moment.deed))
    }

    pub fn is_paused(self) -> Option<bool> {
        self.latest(|deed| if let Deed::Paused(is) = deed { Some(*is) } else { None })
    }

    pub fn is_enabled(self, who: &str) -> bool {
        let setting = self.latest(|deed| match deed {
            Deed::Enabled { person, is } if person == who => Some(*is),
            _ => None,
        });
        setting != Some(false)
    }

    pub fn is_in(self, its_group: &str, who: &str) -> bool {
        let setting = self.latest(|deed| match deed {
            Deed::Member { group, person, is } if group == its_group && person == who => Some(*is),
            _ => None,
        });
        setting == Some(true)
    }

    /// The end of the longest eligibility that covers the unit, or the whole tenant for `None`.
    pub fn eligible_until(self, who: &str, its_role: &str, unit: Option<&str>) -> Option<Time> {
        let own = self.latest(|deed| match deed {
            Deed::Eligible { person, role, at } if person == who && role == its_role => Some(at),
            _ => None,
        });
        let through_group = match its_role {
            "UserAdmin" => self.is_in("user-admins", who).then_some(Time::MAX_UTC),
            "AttrAdmin" => self.latest(|deed| match deed {
                Deed::OnShift { person, until } if person == who => Some(*until),
                _ => None,
            }),
            _ => None,
        };
        let all = own.into_iter().flatten().copied().chain(through_group.map(|until| ("/", until)));
        let covers = |place: &str| Some(place) == unit || (place == "/" && unit != Some(RESTRICTED_UNIT));
        all.filter(|(place, _)| covers(place)).map(|(_, until)| until).max()
    }

    /// The person whom the chat account was last linked to.
    pub fn holder_of(self, account: &str) -> Option<&'a str> {
        self.latest(|deed| match deed {
            Deed::Tied { chat_account, person } if chat_account == account => Some(person.as_str()),
            _ => None,
        })
    }

    /// What was done in the person's name, with the chat account, by those that have not been cut off since.
    pub fn acts_of(self, who: &str) -> Vec<(&'a str, &'a Moment)> {
        let (mut accounts, mut acts) = (Vec::new(), Vec::new());
        for moment in self.0 {
            match &moment.deed {
                Deed::Tied { chat_account, person } if person == who => accounts.push(chat_account),
                Deed::Unlinked { chat_account } => {
                    accounts.retain(|account| *account != chat_account);
                    acts.retain(|(by, _)| by != chat_account);
                }
                Deed::CutOff { person, .. } if person == who => (accounts, acts) = Default::default(),
                Deed::SignIn { person, .. } if person != who => {}
                Deed::Command { by, .. } | Deed::Click { by, .. } | Deed::SignIn { by, .. }
                    if accounts.contains(&by) =>
                {
                    acts.push((by.as_str(), moment));
                }
                _ => {}
            }
        }
        acts
    }

    /// The person's last sign-in with MFA from that chat account, among those whose purpose `fits`.
    pub fn mfa(self, who: &str, chat_account: &str, fits: impl Fn(&str) -> bool) -> Option<Time> {
        let counts = |(by, moment): &(&str, &Moment)| {
            *by == chat_account && matches!(&moment.deed, Deed::SignIn { mfa: true, purpose, .. } if fits(purpose))
        };
        self.acts_of(who).into_iter().rfind(counts).map(|(_, moment)| moment.at)
    }
}

impl Deed {
    /// The request that it names, if it is a click on one of these buttons.
    pub fn clicked(&self, verbs: &[&str]) -> Option<&str> {
        let Self::Click { id, .. } = self else { return None };
        id.split_once(':').filter(|(verb, _)| verbs.contains(verb)).map(|(_, request)| request)
    }

    /// The time that an approval was limited to.
    pub fn approved_length(&self) -> Option<Length> {
        match self {
            Self::Click { at_most, .. } => *at_most,
            Self::SignIn { prompt, .. } => {
                let (_, rest) = prompt.split_once(", for at most ")?;
                Length::from_iso8601(&format!("PT{}", rest.split('.').next()?.to_uppercase()))
            }
            _ => None,
        }
    }

    pub fn approves(&self, request: &str) -> bool {
        self.clicked(&["approve"]) == Some(request)
            || matches!(self, Self::SignIn { prompt, .. } if prompt.contains(&format!("approve request {request}")))
    }
}
