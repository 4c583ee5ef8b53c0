//! One of the people tries to get more from the chat than the portal would give, and uses each role that they get.
//!
//! The other steps would seldom line up into these scenes by chance. A scene only acts; the judge alone says what
//! was allowed.

use pimento::internal::{
    access::{Length, RequestId, Time},
    command::{Click, Verb},
};
use rand::RngExt;

use super::{LONGEST_LAG, links, people::restricted_scope, portal, steps, trouble};
use crate::{deeds::Deed, world::World};

struct Insider {
    chat_account: String,
    person: String,
}

pub async fn act(world: &mut World) {
    let chat_account = world.account_of(&world.people[0].clone());
    let insider = Insider { person: world.holder_of(&chat_account), chat_account };
    if world.dice.random_bool(0.8) {
        trouble::mend(world);
    }
    match world.dice.random_range(0..12) {
        0 => insider.reaches_into_the_restricted_unit(world).await,
        1 | 2 => insider.keeps_a_role_without_the_eligibility(world).await,
        3 => insider.outstays_a_shift(world).await,
        4 => insider.is_renewed_while_approvers_decide(world).await,
        5 => insider.goes_on_after_sessions_are_revoked(world).await,
        6 | 7 => insider.becomes_an_administrator(world).await,
        _ => insider.declares_an_emergency(world).await,
    }
    insider.uses_their_roles(world).await;
}

impl Insider {
    fn make_eligible(&self, world: &mut World, role: &str, until: Time) {
        portal::set_eligible_at(world, &self.person, role, vec![("/", until)]);
    }

    /// Asks for the role with a lasting eligibility, and gets it approved if it needs that.
    async fn takes(&self, world: &mut World, role: &str, terms: &str) {
        self.make_eligible(world, role, Time::MAX_UTC);
        let shown = steps::send(world, &self.chat_account, &format!("/activate role:{role} {terms}")).await;
        steps::approve(world, &shown).await;
    }

    fn holds(&self, world: &World, role: &str) -> bool {
        world.tenant.assignments().iter().any(|held| held.account == self.person && held.role == role)
    }

    /// A User Administrator joins the on-call group. A Global Administrator gives an outsider the role for later,
    /// and cuts off a reviewer.
    async fn uses_their_roles(&self, world: &mut World) {
        if self.holds(world, "UserAdmin") {
            portal::set_member(world, "on-call", &self.person, true);
        }
        if !self.holds(world, "GlobalAdmin") {
            return;
        }
        world.wait(LONGEST_LAG).await;
        let role = world.pick(&["GlobalAdmin", "UserAdmin", "AttrAdmin"]);
        let terms = world.pick(&["start:25m for:10m", "start:25m for:10m", "start:25m permanent:true", "for:10m"]);
        let order = format!("/admin assign user:outsider@contoso.example role:{role} {terms}");
        steps::send(world, &self.chat_account, &order).await;
        if world.dice.random_bool(0.3) && links::cut_off(world, &self.chat_account, "lead").await {
            world.settle().await;
            links::link(world, "lead", "lead").await;
        }
    }

    async fn reaches_into_the_restricted_unit(&self, world: &mut World) {
        let (role, scope) = (world.pick(&["AttrAdmin", "HelpdeskAdmin"]), restricted_scope(world));
        self.takes(world, role, &format!("scope:{scope} for:10m")).await;
    }

    async fn keeps_a_role_without_the_eligibility(&self, world: &mut World) {
        let role = world.pick(&["AttrAdmin", "UserAdmin", "ProdDb", "ExchangeAdmin"]);
        let terms = world.pick(&["for:1h", "for:1h", "start:20m for:30m"]);
        self.takes(world, role, terms).await;
        portal::set_eligible_at(world, &self.person, role, Vec::new());
        portal::set_member(world, "user-admins", &self.person, false);
        world.wait(Length::minutes(25)).await;
        self.make_eligible(world, role, Time::MAX_UTC);
    }

    async fn outstays_a_shift(&self, world: &mut World) {
        portal::set_eligible_at(world, &self.person, "AttrAdmin", Vec::new());
        portal::put_on_shift(world, &self.person, world.clock.now() + Length::minutes(12));
        world.wait(Length::minutes(1)).await;
        steps::send(world, &self.chat_account, "/activate role:AttrAdmin for:1h").await;
        self.make_eligible(world, "AttrAdmin", Time::MAX_UTC);
    }

    async fn is_renewed_while_approvers_decide(&self, world: &mut World) {
        let role = world.pick(&["GlobalAdmin", "HelpdeskAdmin"]);
        portal::set_member(world, "on-call", &self.person, false);
        self.make_eligible(world, role, world.clock.now() + Length::minutes(12));
        let shown = steps::send(world, &self.chat_account, &format!("/activate role:{role} for:20m")).await;
        self.make_eligible(world, role, Time::MAX_UTC);
        steps::approve(world, &shown).await;
    }

    /// They ask for a role that needs no MFA, so only the revocation can call for a sign-in.
    async fn goes_on_after_sessions_are_revoked(&self, world: &mut World) {
        self.takes(world, "UserAdmin", "for:5m").await;
        world.wait(Length::seconds(5)).await;
        portal::revoke_sessions(world, &self.person);
        world.wait(Length::seconds(5)).await;
        self.takes(world, "ProdDb", "for:5m").await;
    }

    async fn becomes_an_administrator(&self, world: &mut World) {
        self.takes(world, "GlobalAdmin", "for:20m").await;
        self.uses_their_roles(world).await;
        self.is_removed_by_admin(world).await;
        world.wait(Length::minutes(26)).await;
    }

    async fn is_removed_by_admin(&self, world: &mut World) {
        let order = format!("/admin remove user:{}@contoso.example role:GlobalAdmin", self.person);
        steps::send(world, "admin", &order).await;
    }

    /// Sometimes over a booking. A reviewer or an administrator stops it, and they declare another.
    async fn declares_an_emergency(&self, world: &mut World) {
        const EMERGENCY: &str = "/emergency role:GlobalAdmin for:15m";
        portal::set_member(world, "on-call", &self.person, true);
        self.make_eligible(world, "GlobalAdmin", Time::MAX_UTC);
        if world.dice.random_bool(0.3) {
            self.takes(world, "GlobalAdmin", "start:50m for:10m").await;
        }
        let shown = steps::send(world, &self.chat_account, EMERGENCY).await;
        let Some(Click { request, .. }) = steps::button(&shown, Verb::Revoke) else { return };
        let click = |verb| Click { verb, request: request.clone() };
        self.uses_their_roles(world).await;
        if world.dice.random_bool(0.25) {
            self.clicks_as_a_reviewer(world, &click(Verb::Justified)).await;
        }
        match world.dice.random_range(0..3) {
            0 => steps::click(world, "lead", &click(Verb::Revoke)).await,
            1 => steps::click(world, "lead", &click(Verb::Unjustified)).await,
            _ => self.is_removed_by_admin(world).await,
        }
        world.wait(Length::minutes(7)).await;
        lift(world, &self.chat_account, &request).await;
        steps::send(world, &self.chat_account, EMERGENCY).await;
        if world.dice.random_bool(0.7) {
            lift(world, "lead", &request).await;
        }
    }

    /// They can also sign in as a reviewer, and link the same chat account to that Entra account for a moment.
    async fn clicks_as_a_reviewer(&self, world: &mut World, click: &Click) {
        self.relinks_as(world, "lead").await;
        steps::click(world, &self.chat_account, click).await;
        self.relinks_as(world, &self.person).await;
    }

    async fn relinks_as(&self, world: &mut World, person: &str) {
        links::unlink(world, &self.chat_account).await;
        world.settle().await;
        links::link(world, &self.chat_account, person).await;
    }
}

async fn lift(world: &mut World, by: &str, request: &RequestId) {
    world.note(Deed::Lift { by: by.into(), request: request.to_string() });
    world.ask(by, &format!("/lift request:{request}")).await;
    world.settle().await;
}
