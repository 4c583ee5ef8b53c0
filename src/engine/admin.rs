//! `/admin`.

use serde_json::json;

use super::{
    Engine, Result,
    activate::Wanted,
    authority::Emergencies,
    handler::{Answer, Caller, Handled},
};
use crate::{
    access::{Account, Action, AdminFacts, Ask, ChatUser, Choice, Directive, Event, Kind, Person, Request, State},
    command::Who,
    message::{admin, reply},
    store::{AuditEntry, AuditEvent},
};

impl Engine {
    /// Before anything is looked up for them. The decision checks it again just before a write.
    pub(super) async fn require_administrator(&self, caller: &Caller) -> Handled<Account> {
        if !self.config.admin.enabled {
            return Err(admin::switched_off().into());
        }
        let (account, basis) = tokio::join!(
            self.graph.account(caller.person.id),
            self.administrator_basis(caller.person.id, Emergencies::DoNotCount)
        );
        if let (Some(account @ Account { enabled: true, .. }), Some(_)) = (account?, basis?) {
            return Ok(account);
        }
        let entry = AuditEntry::new(self.now(), AuditEvent::AdminRefused, json!({ "chat_user": caller.from.user }));
        self.audit(entry.about_person(&caller.person)).await?;
        Err(admin::not_administrator().into())
    }

    pub(super) async fn admin_facts(&self, request: &Request) -> Result<Option<AdminFacts>> {
        let Kind::Admin(Directive { subject, is_group, .. }) = &request.kind else { return Ok(None) };
        let about_subject = async {
            if !is_group {
                return Ok((self.graph.account(subject.id).await?.is_some_and(|account| account.enabled), false));
            }
            let (group, groups) =
                tokio::try_join!(self.graph.group(subject.id), self.graph.groups_of(request.person.id))?;
            Ok((group.is_some_and(|group| group.role_assignable), groups.contains(&subject.id)))
        };
        let (basis, (subject_can_hold, caller_is_in_subject)) =
            tokio::try_join!(self.administrator_basis(request.person.id, Emergencies::DoNotCount), about_subject)?;
        let basis_revoked = match request.terms.as_ref().and_then(|terms| terms.basis.as_ref()) {
            Some(earlier) => self.is_revoked(earlier).await?,
            None => false,
        };
        let settings = self.config.admin.clone();
        Ok(Some(AdminFacts { settings, basis, basis_revoked, caller_is_in_subject, subject_can_hold }))
    }

    pub(super) async fn direct(
        &self,
        caller: &Caller,
        action: Action,
        who: Who,
        choice: Choice<'_>,
        ask: Ask,
        permanent: bool,
    ) -> Handled {
        let ([role], None) = (choice.roles.as_slice(), choice.bundle) else { return Ok(admin::one_role_only().into()) };
        let (subject, is_group) = self.find_subject(caller, &who).await?;
        let kind = Kind::Admin(Directive { action, subject, is_group, permanent });
        self.take_in(caller, None, vec![Wanted { role, kind, ask }]).await
    }

    /// By id, sign-in name or mention, and never by a display name.
    async fn find_subject(&self, caller: &Caller, who: &Who) -> Handled<(Person, bool)> {
        let chat = self.chat(caller.from.user.platform).ok();
        let id = match who {
            Who::Id(id) => Some(*id),
            Who::SignInName(name) => self.graph.account_named(name).await?.map(|account| account.id),
            Who::Mention(_) => self.mentioned(caller, who).await.and_then(|user| self.person_of(&user)),
            Who::Other(name) => chat.and_then(|chat| chat.principal_named(name)),
        };
        let id = id.ok_or_else(|| admin::unknown_subject(who))?;
        if let Some(account) = self.graph.account(id).await? {
            let name =
                account.sign_in_name.map_or(account.name.clone(), |sign_in| format!("{} ({sign_in})", account.name));
            return Ok((Person { id, name }, false));
        }
        let group = self.graph.group(id).await?.ok_or_else(|| admin::unknown_subject(who))?;
        Ok((Person { id, name: format!("the group {}", group.name) }, true))
    }

    async fn mentioned(&self, caller: &Caller, who: &Who) -> Option<ChatUser> {
        let Who::Mention(id) = who else { return None };
        self.chat(caller.from.user.platform).ok()?.mentioned(id, &caller.from.channel).await
    }

    pub(super) async fn confirm(&self, caller: &Caller, request: &Request) -> Handled {
        let (_turn, mut request) = self.hold_own(caller, request).await?;
        if caller.from.user != request.from.user {
            return Ok(reply::not_yours(&request).into());
        }
        if !matches!(request.state, State::AwaitingConfirmation { until } if self.now() < until) {
            return Ok(reply::where_it_stands(&request).into());
        }
        self.record(&mut request, Event::Confirmed).await?;
        self.advance(&mut request).await?;
        Ok(Answer::Receipt(reply::where_it_stands(&request)))
    }

    /// Every chat account of the person: a thief may have linked another.
    pub(super) async fn admin_unlink(&self, caller: &Caller, who: Who) -> Handled {
        let administrator = &self.require_administrator(caller).await?.person();
        let (subject, _) = self.find_subject(caller, &who).await?;
        let accounts: Vec<ChatUser> =
            self.chats.iter().flat_map(|chat| self.accounts_of(&subject, chat.platform())).collect();
        for user in &accounts {
            self.cut_off(user, &subject, administrator).await?;
        }
        Ok(admin::unlinked(&subject, accounts.len()).into())
    }
}
