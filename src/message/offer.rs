//! What a person can take: `/roles`, and the forms of a bare `/activate` or `/emergency`.

use super::{
    ButtonAction, Form, Message, Text, Tone, admin_mfa, code, fault, list, service::service, status_line::within,
    suggestion::typed_scopes, text,
};
use crate::{
    access::{Decision, Fault, Length, Needs, Place, Role, RoleName, Target, Unmet, Verdict},
    command::{ACTIVATE, Draft, Spec},
};

/// Roles and bundles on one page of `/roles`.
const PAGE: usize = 10;
const USUAL_MINUTES: [u32; 8] = [15, 30, 60, 120, 240, 480, 720, 1440];

type Bundles = [(RoleName, Vec<RoleName>)];

/// A role that the person is eligible for. An Azure role has one for each scope, side by side.
pub struct Offer {
    pub role: RoleName,
    pub target: Target,
    /// Only for an Azure role.
    pub place: Option<Place>,
    pub default_for: Length,
    /// The decision on a request that names only the role and that place.
    pub decision: Result<Decision, Fault>,
}

impl Offer {
    fn needs(&self) -> Option<&Needs> {
        self.decision.as_ref().ok().map(|decision| &decision.needs)
    }

    fn unmet(&self) -> &[Unmet] {
        match &self.decision {
            Ok(Decision { verdict: Verdict::Refuse(unmet), .. }) => unmet,
            _ => &[],
        }
    }

    /// Whether some request for it could be granted here and now.
    fn is_open(&self) -> bool {
        let is_in_the_way = |rule: &Unmet| {
            matches!(
                rule,
                Unmet::AlreadyHeld { .. }
                    | Unmet::AlreadyRequested(_)
                    | Unmet::WrongChannel(_)
                    | Unmet::UnknownRule(_)
                    | Unmet::EligibilityEnding(_)
                    | Unmet::SignInNotSetUp
                    | Unmet::Paused
            )
        };
        self.decision.is_ok() && !self.unmet().iter().any(is_in_the_way)
    }

    /// The scopes to choose from, if there are several.
    fn scopes(&self) -> Option<Vec<String>> {
        self.unmet().iter().find_map(|rule| match rule {
            Unmet::WhichScope(places) => Some(typed_scopes(places)),
            _ => None,
        })
    }
}

/// A name that can follow `role:`, with the one role or the bundle's roles that it stands for.
struct Entry<'a> {
    name: &'a RoleName,
    /// Each role's offers.
    roles: Vec<&'a [Offer]>,
}

/// The roles, then the bundles whose roles are all on offer.
fn entries<'a>(offers: &'a [Offer], bundles: &'a Bundles) -> Vec<Entry<'a>> {
    let by_role = || offers.chunk_by(|a, b| a.role == b.role);
    let name_of = |scopes: &'a [Offer]| scopes.first().map(|offer| &offer.role);
    let find = |name: &RoleName| by_role().find(|scopes| name_of(scopes) == Some(name));
    let bundles = bundles
        .iter()
        .filter_map(|(name, roles)| Some(Entry { name, roles: roles.iter().map(find).collect::<Option<_>>()? }));
    by_role().filter_map(|scopes| Some(Entry { name: name_of(scopes)?, roles: vec![scopes] })).chain(bundles).collect()
}

impl<'a> Entry<'a> {
    fn offers(&self) -> impl Iterator<Item = &'a Offer> {
        self.roles.iter().copied().flatten()
    }

    /// An Azure role becomes an entry for each of its scopes.
    fn by_scope(&self) -> Vec<Self> {
        match self.roles.as_slice() {
            [scopes] if !self.is_bundle() => {
                scopes.chunks(1).map(|one| Self { name: self.name, roles: vec![one] }).collect()
            }
            _ => vec![Self { name: self.name, roles: self.roles.clone() }],
        }
    }

    fn is_bundle(&self) -> bool {
        self.offers().any(|offer| offer.role != *self.name)
    }

    /// Its one offer, unless it is a bundle or has several scopes.
    fn only(&self) -> Option<&'a Offer> {
        match *self.roles.as_slice() {
            [[offer]] if !self.is_bundle() => Some(offer),
            _ => None,
        }
    }

    fn place(&self) -> Option<&'a Place> {
        self.only()?.place.as_ref()
    }

    /// The scopes to choose from, if there are several.
    fn scopes(&self) -> Option<Vec<String>> {
        let in_azure = self.roles.iter().find(|scopes| scopes.len() > 1).map(|scopes| typed_scopes(&places(scopes)));
        in_azure.or_else(|| self.offers().find_map(Offer::scopes))
    }

    /// Whether one of its roles needs this in every scope.
    fn any_needs(&self, wanted: fn(&Needs) -> bool) -> bool {
        self.roles.iter().any(|scopes| scopes.iter().all(|offer| offer.needs().is_some_and(wanted)))
    }

    fn max(&self) -> Option<Length> {
        self.roles.iter().filter_map(|scopes| scopes.iter().filter_map(Offer::needs).map(|needs| needs.max).max()).min()
    }

    fn default_for(&self) -> Option<Length> {
        self.offers().map(|offer| offer.default_for).chain(self.max()).min()
    }

    fn draft(&self) -> Draft {
        Draft::new(&ACTIVATE)
            .with("role", self.name)
            .with("scope", self.place().map(Place::as_typed).unwrap_or_default())
    }

    fn line(&self) -> Text {
        let roles = self.roles.iter().filter_map(|scopes| scopes.first()).map(|offer| &offer.role);
        match self.only() {
            Some(offer) => text![self.name, self.place().and_then(within), ": ", describe(offer)],
            None if self.is_bundle() => text![self.name, ": a bundle of ", list(roles, "and"), "."],
            None => text![self.name, " in ", self.offers().count(), " scopes."],
        }
    }

    /// Straight to the request where nothing more is needed, and otherwise to its form.
    fn action(&self) -> Option<ButtonAction> {
        let needs_more =
            self.any_needs(|needs| needs.ticket || needs.reason || needs.justification) || self.scopes().is_some();
        let action = if needs_more {
            ButtonAction::Form(Box::new(
                self.form().fixing(|option| option == "role" || (option == "scope" && self.place().is_some())),
            ))
        } else {
            ButtonAction::run(&self.draft())
        };
        self.roles.iter().all(|scopes| scopes.iter().any(Offer::is_open)).then_some(action)
    }

    fn form(&self) -> Form {
        let (ticket, reason) = (self.any_needs(|needs| needs.ticket), self.any_needs(|needs| needs.reason));
        let either = !ticket && !reason && self.any_needs(|needs| needs.justification);
        let scopes = self.scopes();
        let form = with_lengths(Form::whole(&self.draft()), self.max(), self.default_for())
            .with_input("ticket", |input| input.required = ticket)
            .with_input("reason", |input| {
                (input.required, input.hint) = (reason, either.then(|| "Needed unless you give a ticket".into()));
            });
        match scopes {
            Some(scopes) => {
                form.with_input("scope", |input| (input.choices, input.required, input.folded) = (scopes, true, false))
            }
            None => form,
        }
    }
}

fn places(offers: &[Offer]) -> Vec<Place> {
    let mut places: Vec<Place> = offers.iter().filter_map(|offer| offer.place.clone()).collect();
    places.sort_by_key(Place::as_typed);
    places.dedup();
    places
}

/// Shows the person's scopes in Azure. They are a list only if every role in the form needs one of them.
fn with_azure_scopes(form: Form, places: &[Place], all_in_azure: bool) -> Form {
    let scopes = typed_scopes(places);
    form.with_input("scope", |input| match scopes.as_slice() {
        [] => {}
        _ if all_in_azure => (input.choices, input.folded) = (scopes.clone(), false),
        _ => (input.hint, input.folded) = (Some(format!("In Azure: {}", scopes.join(", "))), false),
    })
}

/// Offers the usual lengths up to `max`.
fn with_lengths(form: Form, max: Option<Length>, chosen: Option<Length>) -> Form {
    let usual = USUAL_MINUTES.into_iter().map(Length::minutes).filter(|length| max.is_none_or(|max| *length < max));
    let mut lengths: Vec<Length> = usual.chain(max).chain(chosen).collect();
    lengths.sort();
    lengths.dedup();
    form.with_input("for", |input| {
        input.choices = lengths.iter().map(ToString::to_string).collect();
        input.value = chosen.map(|length| length.to_string()).unwrap_or_default();
        input.hint = Some("The role's default".into());
    })
}

pub fn none() -> Message {
    Message::new(
        Tone::Neutral,
        "You aren't eligible for any role that I manage. An identity admin can make you eligible in Entra.",
    )
}

fn listed<'a>(offers: &'a [Offer], bundles: &'a Bundles) -> Vec<Entry<'a>> {
    entries(offers, bundles).iter().flat_map(Entry::by_scope).collect()
}

/// Adds the entry's line, with its button if it can be taken now.
fn with_entry(message: Message, entry: &Entry) -> Message {
    let message = message.line(entry.line());
    let Some(action) = entry.action() else { return message };
    message
        .line_action(format!("Activate {}{}", entry.name, entry.place().and_then(within).unwrap_or_default()), action)
}

fn to_page(page: usize) -> String {
    format!("/roles page:{page}")
}

/// As [`roles`], but in one list of at most `most` entries, which says where the rest are.
pub fn all_roles(offers: &[Offer], bundles: &Bundles, most: usize) -> Message {
    let entries = listed(offers, bundles);
    let message = entries.iter().take(most).fold(Message::new(Tone::Neutral, "You can take:"), with_entry);
    if entries.len() <= most {
        return message;
    }
    let rest = to_page(most / PAGE + 1);
    message
        .line(text!["…and ", entries.len() - most, " more, which don't fit here. ", code(&rest), " goes on with them."])
        .action("More roles", ButtonAction::Run(rest))
}

/// `page` counts from 1.
pub fn roles(offers: &[Offer], bundles: &Bundles, page: usize) -> Message {
    let entries = listed(offers, bundles);
    let pages = entries.len().div_ceil(PAGE);
    // The list may have shrunk since a button for this page was made.
    let page = page.min(pages).max(1);
    let lead = text!["You can take", (pages > 1).then(|| format!(" (page {page} of {pages})")), ":"];
    let mut message =
        entries.iter().skip((page - 1) * PAGE).take(PAGE).fold(Message::new(Tone::Neutral, lead), with_entry);
    if page > 1 {
        message = message.action("Previous page", ButtonAction::Run(to_page(page - 1)));
    }
    if page < pages {
        let next = to_page(page + 1);
        message = message.line(text![code(&next), " shows more."]).action("Next page", ButtonAction::Run(next));
    }
    message
}

fn describe(offer: &Offer) -> Text {
    let service = service(offer.target);
    let in_the_portal = format!("approval in the {service} portal");
    let needs = match &offer.decision {
        Ok(decision) => &decision.needs,
        Err(problem) => return text!["I can't read its rules. ", fault::explain_in(service, problem)],
    };
    let wanted = [
        (needs.ticket, "a ticket"),
        (needs.reason, "a reason"),
        (needs.justification && !needs.ticket && !needs.reason, "a reason or ticket"),
        (needs.step_up.is_some() || needs.entra_step_up.is_some(), "MFA"),
        (needs.approval, "approval"),
        (needs.entra_approval, in_the_portal.as_str()),
    ];
    let wanted: Vec<&str> = wanted.into_iter().filter_map(|(needed, what)| needed.then_some(what)).collect();
    let note = offer.unmet().iter().find_map(|rule| match rule {
        Unmet::AlreadyHeld { ends: Some(ends), .. } => Some(text![" You have it until ", *ends, "."]),
        Unmet::AlreadyHeld { ends: None, .. } => Some(text![" You have it permanently."]),
        Unmet::AlreadyRequested(_) => Some(text![" You have asked for it."]),
        Unmet::WrongChannel(channels) => Some(text![" Ask in ", list(channels, "or"), "."]),
        Unmet::UnknownRule(_) => Some(text![" Only in the ", service, " portal."]),
        Unmet::Paused => Some(text![" New grants are paused."]),
        _ => None,
    });
    text![
        "up to ",
        needs.max,
        (!wanted.is_empty()).then(|| text!["; needs ", list(wanted, "and")]),
        ".",
        note,
        needs.admin_mfa.then(|| text![" ", admin_mfa::warning(&offer.role, service)])
    ]
}

pub fn choose_role(offers: &[Offer], bundles: &Bundles) -> Message {
    let entries = entries(offers, bundles);
    if let [only] = entries.as_slice() {
        let message = Message::new(Tone::Neutral, text!["You can take ", only.line()]);
        let each_scope = if only.only().is_none() { only.by_scope() } else { Vec::new() };
        let message = message.lines(each_scope.iter().take(PAGE).map(Entry::line));
        if only.action().is_none() {
            return message;
        }
        let form = only.form().with_input("role", |input| input.choices = vec![only.name.to_string()]);
        return message.line(text!["Fill in the form, or start with ", code(only.draft()), "."]).with_form(form);
    }
    let needed_for = |wanted: fn(&Needs) -> bool| {
        let roles = offers.iter().filter(|offer| offer.needs().is_some_and(wanted));
        let mut roles: Vec<&str> = roles.map(|offer| offer.role.0.as_str()).collect();
        roles.dedup();
        match roles.len() {
            0 => None,
            1..=3 => Some(format!("Needed for {}", roles.join(", "))),
            count => Some(format!("Needed for {count} of your roles")),
        }
    };
    let reason_hint = needed_for(|needs| needs.reason).or_else(|| {
        needed_for(|needs| needs.justification && !needs.ticket).map(|_| "Some roles need this or a ticket".into())
    });
    // One length is chosen only if it is every role's default.
    let default_for = entries.first().and_then(Entry::default_for);
    let default_for = default_for.filter(|_| entries.iter().all(|entry| entry.default_for() == default_for));
    let form =
        with_lengths(Form::whole(&Draft::new(&ACTIVATE)), entries.iter().filter_map(Entry::max).max(), default_for)
            .with_input("role", |input| input.choices = entries.iter().map(|entry| entry.name.to_string()).collect())
            .with_input("ticket", |input| input.hint = needed_for(|needs| needs.ticket))
            .with_input("reason", |input| input.hint = reason_hint);
    let form = with_azure_scopes(form, &places(offers), offers.iter().all(|offer| offer.target.is_azure()));
    let others = (entries.len() > PAGE).then(|| text![entries.len() - PAGE, " more"]);
    let names = list(entries.iter().take(PAGE).map(|entry| text![entry.name]).chain(others), "or");
    Message::new(Tone::Neutral, text!["Which role? You can take ", names, "."])
        .line(text![
            "Fill in the form, or name one after ",
            code("/activate"),
            ". ",
            code("/roles"),
            " shows what each needs."
        ])
        .with_form(form)
}

/// `in_azure` are the person's scopes for the Azure roles among them.
pub fn choose_emergency(roles: &[Role], in_azure: &[Place]) -> Message {
    let caps: Vec<(&RoleName, Length)> =
        roles.iter().filter_map(|role| Some((&role.name, role.emergency.as_ref()?.max))).collect();
    let Some(spec) = Spec::named("emergency").filter(|_| !caps.is_empty()) else {
        return Message::new(Tone::Neutral, text!["No role has an emergency path. Use ", code("/activate"), "."])
            .action("Take a role", ButtonAction::run(&Draft::new(&ACTIVATE)));
    };
    let draft = match caps.as_slice() {
        [(only, _)] => Draft::new(spec).with("role", only),
        _ => Draft::new(spec),
    };
    let form = with_lengths(Form::whole(&draft), caps.iter().map(|(_, max)| *max).max(), None)
        .with_input("for", |input| input.hint = Some("As long as is allowed".into()))
        .with_input("role", |input| input.choices = caps.iter().map(|(name, _)| name.to_string()).collect());
    let all_in_azure = roles.iter().all(|role| role.emergency.is_none() || role.target.is_azure());
    let form = with_azure_scopes(form, in_azure, all_in_azure);
    let names = list(caps.iter().map(|(name, _)| *name), "or");
    Message::new(Tone::Waiting, text!["An emergency gives ", names, " without approval. It is announced and reviewed."])
        .line(text!["Fill in the form, or give the role and the reason after ", code("/emergency"), "."])
        .with_form(form)
}
