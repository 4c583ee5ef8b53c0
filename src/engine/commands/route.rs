//! From a command or a click to its handler.

use futures::{FutureExt, TryFutureExt, future::BoxFuture};

use super::{
    activate, activity, admin, approvals, cancel,
    context::Context,
    deactivate, extend,
    former_roles::FormerRoles,
    handler::{Caller, Handled, Stop},
    links, listings, lookup, offers, pause, places, reviews, revoke, timezone,
};
use crate::{
    access::{Action, Ask, Origin},
    command::{Click, Command, Input, Parsed, Verb},
    message::{form, help, mistake, reply, welcome},
};

/// Each handler is boxed, so that a command in progress takes the memory of its own and not of the largest.
pub async fn route(cx: &Context, origin: &Origin, input: &Input) -> Handled {
    let Parsed { command, scope, draft } =
        Box::pin(lookup::parse(cx, input, timezone::locale(cx, origin).await?, cx.caller(&origin.from).is_some()))
            .await
            .map_err(|wrong| form::after_mistake(mistake::explain(&wrong), input, &wrong))?;
    let cx = &if command.only_reads() { cx.yielding() } else { cx.clone() };
    let linked = cx.caller(&origin.from);
    // It comes first among each handler's arguments, so that nothing is looked up for a stranger.
    let caller = || linked.as_ref().ok_or_else(reply::not_linked);
    let find =
        |typed: String| Box::pin(lookup::find_roles(cx, typed, &draft).map_err(|stop| stop.with_form(input, "role")));
    let find_any = async |typed: Option<String>| match typed {
        Some(typed) => find(typed).await.map(Some),
        None => Ok(None),
    };
    let in_form = |stop: Stop| stop.with_form(input, "scope");
    let from_form = matches!(input, Input::Form { .. });
    let marked = |ask: Ask| Ask { from_form, ..ask };
    let former;
    let handler: BoxFuture<Handled> = match command {
        Command::Help { topic } => return Ok(help::help(topic, &cx.config.commands()).into()),
        Command::HelpGroup(group) => return Ok(help::group(group, &cx.config.commands()).into()),
        Command::Greeting => return Ok(welcome::greeting(&origin.from.channel).into()),
        Command::ChooseEmergency => {
            return Ok(activate::choose_emergency(&cx.yielding(), caller()?).boxed().await.into());
        }
        Command::ChannelId => return Ok(reply::channel_id(&origin.from.channel).into()),
        Command::Activate { role, ask } => {
            let (caller, choice) = (caller()?, find(role).await?);
            let places = places::for_roles(cx, caller, &choice.roles, scope, &draft).boxed().await.map_err(in_form)?;
            activate::activate(cx, caller, choice, places, marked(ask), &draft).boxed()
        }
        Command::Emergency { role, ask } => {
            let (caller, choice) = (caller()?, find(role).await?);
            let places = places::for_roles(cx, caller, &choice.roles, scope, &draft).boxed().await.map_err(in_form)?;
            activate::emergency(cx, caller, choice, places, marked(ask), &draft).boxed()
        }
        Command::Explain { role, ask } => {
            let (caller, choice) = (caller()?, find(role).await?);
            let places = places::for_roles(cx, caller, &choice.roles, scope, &draft).boxed().await.map_err(in_form)?;
            activate::explain(cx, caller, choice, places, marked(ask), &draft).boxed()
        }
        Command::Extend { role, ask } => {
            let (caller, choice) = (caller()?, find_any(role).await?);
            let scope = places::of_grant(cx, caller, choice.as_ref(), scope, &draft).boxed().await.map_err(in_form)?;
            extend::extend(cx, caller, choice, Ask { scope, ..marked(ask) }).boxed()
        }
        Command::Renew { role, ask } => {
            let (caller, choice) = (caller()?, find(role).await?);
            let places =
                places::outside_azure(cx, caller, &choice.roles, scope, &draft).boxed().await.map_err(in_form)?;
            extend::renew(cx, caller, choice, places, marked(ask)).boxed()
        }
        Command::Deactivate { role } => {
            let (caller, mut choice) = (caller()?, None);
            if let Some(role) = role {
                former = FormerRoles::of_caller(cx, caller, role);
                choice = Some(former.with_listed(cx, &draft).boxed().await?);
            }
            let place = places::of_grant(cx, caller, choice.as_ref(), scope, &draft).boxed().await.map_err(in_form)?;
            deactivate::deactivate(cx, caller, choice, place).boxed()
        }
        Command::Revoke { which } => revoke::revoke(cx, caller()?, which, scope, &draft).boxed(),
        Command::Cancel { which } => cancel::cancel(cx, caller()?, which, &draft).boxed(),
        Command::Vote { approve: true, request, note, length } => {
            approvals::approve(cx, caller()?, request, note, length, None).boxed()
        }
        Command::Vote { approve: false, request, note, .. } => approvals::deny(cx, caller()?, request, note).boxed(),
        Command::Pending { page } => approvals::pending(cx, caller()?, page).boxed(),
        Command::Review { request, justified, note } => {
            reviews::review(cx, caller()?, request, justified, note).boxed()
        }
        Command::Lift { request, note } => reviews::lift(cx, caller()?, request, note).boxed(),
        Command::Admin { action, who, role, ask, permanent } => {
            admin::require_administrator(cx, caller()?).boxed().await?;
            let choice = if action == Action::AdminRemove {
                former = FormerRoles::of_anyone(cx, role);
                former.with_listed(cx, &draft).boxed().await?
            } else {
                find(role).await?
            };
            let places =
                places::outside_azure(cx, caller()?, &choice.roles, scope, &draft).boxed().await.map_err(in_form)?;
            admin::order(cx, caller()?, action, who, choice, Ask { scope: places.directory, ..marked(ask) }, permanent)
                .boxed()
        }
        Command::AdminUnlink(who) => admin::unlink(cx, caller()?, who).boxed(),
        Command::AdminPause { paused, reason } => pause::set_paused(cx, caller()?, paused, reason, None).boxed(),
        Command::Status => listings::status(cx, caller()?).boxed(),
        Command::Roles { page } => offers::roles(cx, caller()?, page).boxed(),
        Command::ChooseRole => offers::choose_role(cx, caller()?).boxed(),
        Command::Who { role } => listings::who(cx, caller()?, find_any(role).await?).boxed(),
        Command::History { page } => listings::history(cx, caller()?, page).boxed(),
        Command::Activity { request, page } => activity::activity(cx, caller()?, request, page).boxed(),
        Command::OnCall => listings::on_call(cx, caller()?).boxed(),
        Command::Timezone(choice) => timezone::timezone(cx, caller()?, origin, choice).boxed(),
        Command::Link { code } => links::link(cx, &origin.from, code).boxed(),
        Command::Unlink => links::unlink(cx, caller()?).boxed(),
        Command::WhoAmI => links::whoami(cx, caller()?).boxed(),
        Command::Click { click, note } => route_click(cx, caller()?, click, note).boxed(),
    };
    handler.await
}

async fn route_click(cx: &Context, caller: &Caller, click: Click, note: Option<String>) -> Handled {
    let Click { verb, request: id } = click;
    let request = cx.find_request(&id).await?;
    match verb {
        Verb::Again => activate::again(cx, caller, &request).await,
        Verb::Extend => extend::extend_by_button(cx, caller, &request).await,
        Verb::Deactivate => deactivate::deactivate_all(cx, caller, &[request]).await,
        Verb::DeactivateCard => deactivate::deactivate_all(cx, caller, &cx.requests.on_card_of(&request).await?).await,
        Verb::Cancel => cancel::cancel_all(cx, caller, &cx.requests.on_card_of(&request).await?).await,
        Verb::Approve => approvals::approve(cx, caller, id, note, None, None).await,
        Verb::Deny => approvals::deny(cx, caller, id, note).await,
        Verb::Revoke => reviews::revoke(cx, caller, &request).await,
        Verb::Justified | Verb::Unjustified => reviews::review(cx, caller, id, verb == Verb::Justified, note).await,
        Verb::Lift => reviews::lift(cx, caller, id, note).await,
        Verb::Confirm => admin::confirm(cx, caller, &request).await,
    }
}
