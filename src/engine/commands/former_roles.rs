//! Finds a role by the name that a live request has for it, so that the request can still be ended by the name on its card
//! after the role has been renamed or taken out of the settings. No command that grants comes here.

use super::{
    context::Context,
    handler::{Caller, Handled},
    lookup::find_roles,
};
use crate::{
    access::{Choice, Request, Role, RoleName, fold},
    command::Draft,
};

/// A typed name, and the roles that it stood for when live requests were made.
pub struct FormerRoles {
    typed: String,
    roles: Vec<Role>,
}

impl FormerRoles {
    /// For ending the caller's own requests.
    pub fn of_caller(cx: &Context, caller: &Caller, typed: String) -> Self {
        Self::among(cx, cx.requests.made_by(caller.person.id), typed)
    }

    /// For `/admin remove`, which takes one role. So a name that is listed today means only that.
    pub fn of_anyone(cx: &Context, typed: String) -> Self {
        let is_listed = cx.config.catalog.choose(&typed).is_some();
        let live = if is_listed { Vec::new() } else { cx.requests.matching(|request| is_called(request, &typed)) };
        Self::among(cx, live, typed)
    }

    fn among(cx: &Context, live: Vec<Request>, typed: String) -> Self {
        let catalog = &cx.config.catalog;
        let is_name_listed = catalog.choose(&typed).is_some();
        let mut roles = Vec::new();
        for request in live.iter().filter(|request| is_called(request, &typed)) {
            match catalog.role_of(request) {
                None => roles.push(Role::unlisted(request)),
                Some(renamed) if !is_name_listed => roles.push(renamed.clone()),
                // The typed name has a meaning today, and this role can be reached by its own.
                Some(_) => {}
            }
        }
        roles.sort_by_key(|role| role.target);
        roles.dedup_by_key(|role| role.target);
        Self { typed, roles }
    }

    /// These roles, and those that the name stands for today.
    pub async fn with_listed<'a>(&'a self, cx: &'a Context, draft: &Draft) -> Handled<Choice<'a>> {
        if self.roles.is_empty() {
            return find_roles(cx, self.typed.clone(), draft).await;
        }
        let mut choice = cx.config.catalog.choose(&self.typed).unwrap_or(Choice { bundle: None, roles: Vec::new() });
        choice.roles.extend(&self.roles);
        Ok(choice)
    }
}

fn is_called(request: &Request, typed: &str) -> bool {
    let is_typed = |name: &RoleName| fold(&name.0) == fold(typed);
    is_typed(request.role()) || request.bundle().is_some_and(|bundle| is_typed(&bundle.name))
}
