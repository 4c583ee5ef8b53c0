//! From a command or a click to its handler.

use futures::{FutureExt, future::BoxFuture};

use super::{
    Engine,
    handler::{Caller, Handled},
};
use crate::{
    access::{Ask, Origin},
    command::{self, Click, Command, Input, Parsed, Verb},
    message::{help, listing, mistake, reply},
};

impl Engine {
    /// Each handler is boxed, so that a command in progress takes the memory of its own and not of the largest.
    pub(super) async fn answer(&self, origin: &Origin, input: &Input) -> Handled {
        let Parsed { command, scope, draft } =
            command::parse(input, self.locale(origin).await?).map_err(|wrong| mistake::explain(&wrong))?;
        let linked = self.caller(&origin.from);
        // The first argument of each handler, so that nothing is looked up for a stranger.
        let caller = || linked.as_ref().ok_or_else(reply::not_linked);
        let find = |typed: String| Box::pin(self.find_roles(typed, &draft));
        let find_any = async |typed: Option<String>| match typed {
            Some(typed) => find(typed).await.map(Some),
            None => Ok(None),
        };
        let place = || Box::pin(self.find_place(scope.clone()));
        let scoped = async |ask: Ask| Handled::Ok(Ask { scope: place().await?, ..ask });
        let handler: BoxFuture<Handled> = match command {
            Command::Help { topic } => return Ok(help::help(topic).into()),
            Command::ChannelId => return Ok(reply::channel_id(&origin.from.channel).into()),
            Command::Link { code } => self.link(&origin.from, code).boxed(),
            Command::Activate { role, ask } => self.activate(caller()?, find(role).await?, scoped(ask).await?).boxed(),
            Command::Explain { role, ask } => self.explain(caller()?, find(role).await?, scoped(ask).await?).boxed(),
            Command::Emergency { role, ask } => {
                self.emergency(caller()?, find(role).await?, scoped(ask).await?).boxed()
            }
            Command::Renew { role, ask } => self.renew(caller()?, find(role).await?, scoped(ask).await?).boxed(),
            Command::Extend { role, ask } => self.extend(caller()?, find_any(role).await?, scoped(ask).await?).boxed(),
            Command::Deactivate { role } => self.deactivate(caller()?, find_any(role).await?, place().await?).boxed(),
            Command::Cancel { which } => self.cancel(caller()?, which, &draft).boxed(),
            Command::Vote { approve: true, request, note } => self.approve(caller()?, request, note, None).boxed(),
            Command::Vote { approve: false, request, note } => self.deny(caller()?, request, note).boxed(),
            Command::Review { request, justified, note } => self.review(caller()?, request, justified, note).boxed(),
            Command::Admin { action, who, role, ask, permanent } => {
                self.require_administrator(caller()?).boxed().await?;
                self.direct(caller()?, action, who, find(role).await?, scoped(ask).await?, permanent).boxed()
            }
            Command::AdminPause { paused, reason } => self.set_paused(caller()?, paused, reason, None).boxed(),
            Command::AdminUnlink(who) => self.admin_unlink(caller()?, who).boxed(),
            Command::Lift { request, note } => self.lift(caller()?, request, note).boxed(),
            Command::OnCall => self.who_is_on_call(caller()?).boxed(),
            Command::Pending => self.pending(caller()?).boxed(),
            Command::Status => self.status(caller()?).boxed(),
            Command::Roles => self.roles(caller()?, listing::roles).boxed(),
            Command::ChooseRole => self.roles(caller()?, listing::choose_role).boxed(),
            Command::Who { role } => self.who(caller()?, find_any(role).await?).boxed(),
            Command::History { page } => self.history(caller()?, page).boxed(),
            Command::Timezone(choice) => self.timezone(caller()?, origin, choice).boxed(),
            Command::Unlink => self.unlink(caller()?).boxed(),
            Command::WhoAmI => self.whoami(caller()?).boxed(),
            Command::Click { click, note } => self.click(caller()?, click, note).boxed(),
        };
        handler.await
    }

    async fn click(&self, caller: &Caller, click: Click, note: Option<String>) -> Handled {
        let request = self.find_request(&click.request).await?.ok_or_else(reply::no_such_request)?;
        match click.verb {
            Verb::Approve => self.approve(caller, click.request, note, None).await,
            Verb::Deny => self.deny(caller, click.request, note).await,
            Verb::Cancel => self.cancel_all(caller, &self.members(&request).await?).await,
            Verb::Deactivate => self.deactivate_all(caller, &[request]).await,
            Verb::DeactivateCard => self.deactivate_all(caller, &self.members(&request).await?).await,
            Verb::Extend => self.extend_by_button(caller, &request).await,
            Verb::Confirm => self.confirm(caller, &request).await,
            Verb::Revoke => self.revoke(caller, &request).await,
            Verb::Justified | Verb::Unjustified => {
                self.review(caller, click.request, click.verb == Verb::Justified, note).await
            }
            Verb::Lift => self.lift(caller, click.request, note).await,
            Verb::Again => self.again(caller, &request).await,
        }
    }
}
