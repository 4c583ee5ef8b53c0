//! `POST /api/messages`. Teams gets its answer at once, and the work goes on afterwards. Only a press waits, briefly,
//! for its result.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    extract::{DefaultBodyLimit, Request},
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::post,
};
use backon::{ExponentialBuilder, Retryable};
use futures::{
    FutureExt,
    future::{BoxFuture, ready},
};

use super::{Teams, account, activity::Activity, admission::Refusal, form, invoke, runs::Dates, text, views};
use crate::{
    access::{Origin, Platform, Recipient},
    chat::retry::respect_retry_after,
    command::Input,
    engine::{Chat, ChatError, Engine},
    http::BODY_LIMIT,
    message::{Message, press, welcome},
};

/// The longest that a welcome or a refusal waits for its next try. A stop waits for them.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How long a press waits for its result. Teams gives up on an invoke after as little as five seconds.
const WAIT_FOR_RESULT: Duration = Duration::from_secs(3);

/// What the sender is told in the end, or `None` for a redelivery.
type Outcome = BoxFuture<'static, Option<Message>>;

enum Job {
    Run(Input),
    Welcome,
    Forget,
}

impl Job {
    /// An edited message is never run.
    fn of(activity: &Activity) -> Option<Self> {
        match (activity.kind.as_str(), activity.name.as_deref(), activity.action.as_deref()) {
            ("message", ..) if activity.is_edit() || activity.from.is_bot() => None,
            ("message", ..) if activity.value.is_object() => Some(Self::Run(form::submitted(&activity.value))),
            ("message", ..) => Some(Self::Run(Input::Text(text::command(activity)?))),
            ("invoke", Some("adaptiveCard/action"), _) => {
                Some(Self::Run(form::submitted(activity.value.pointer("/action/data")?)))
            }
            ("installationUpdate", _, Some("add")) => Some(Self::Welcome),
            ("installationUpdate", _, Some("remove")) => Some(Self::Forget),
            _ => None,
        }
    }
}

impl Teams {
    pub fn routes(self: Arc<Self>, engine: Engine) -> Router {
        let receive = move |request: Request| self.receive(engine, request);
        Router::new().route("/api/messages", post(receive)).layer(DefaultBodyLimit::max(BODY_LIMIT))
    }

    async fn receive(self: Arc<Self>, engine: Engine, request: Request) -> Response {
        let (activity, service) = match self.admission.admit(request).await {
            Ok(admitted) => admitted,
            Err(refusal) => {
                // Scanners send no token, and would fill the log.
                if !matches!(refusal, Refusal::NoToken) {
                    tracing::warn!(why = ?refusal.to_string(), "a Teams activity was refused");
                }
                return (refusal.status(), format!("{refusal}\n")).into_response();
            }
        };
        if views::is_refresh(&activity) {
            return match self.view(&activity).await {
                Ok(Some(card)) => invoke::card(card),
                Ok(None) => invoke::line(press::NO_VIEW),
                Err(error) => {
                    tracing::warn!(%error, "a card could not be refreshed");
                    StatusCode::SERVICE_UNAVAILABLE.into_response()
                }
            };
        }
        if let Err(error) = self.references.learn(&activity, service).await {
            tracing::error!(%error, "a Teams activity cannot be taken");
            return StatusCode::SERVICE_UNAVAILABLE.into_response();
        }
        let (is_invoke, zone) = (activity.kind == "invoke", activity.zone().unwrap_or(chrono_tz::UTC));
        let Some(job) = Job::of(&activity) else {
            return if is_invoke { StatusCode::NOT_IMPLEMENTED } else { StatusCode::OK }.into_response();
        };
        let under_way = match &job {
            Job::Run(input) if is_invoke => Some(press::under_way(input)),
            _ => None,
        };
        let teams = self.clone();
        let started = self.tasks.spawn(async move {
            let outcome = teams.work(&engine, &activity, job).await;
            outcome.inspect_err(|error| tracing::warn!(%error, "a Teams activity was not dealt with")).ok()
        });
        let Some(under_way) = under_way else { return StatusCode::OK.into_response() };
        let result = async {
            let Ok(Some(outcome)) = started.await else { return press::FAILED.to_owned() };
            outcome.await.map_or(press::REPEATED.into(), |result| invoke::lead(&result, zone, self.clock.now()))
        };
        invoke::line(&tokio::time::timeout(WAIT_FOR_RESULT, result).await.unwrap_or(under_way))
    }

    /// Ends once a command is in the engine's hands, which carries it out whether or not the outcome is awaited.
    async fn work(&self, engine: &Engine, activity: &Activity, job: Job) -> Result<Outcome, ChatError> {
        let channel = activity.channel();
        let said = match job {
            Job::Forget => self.references.forget(activity).await.map(|()| None)?,
            Job::Welcome if self.references.is_repeat(activity, self.clock.now()).await? => None,
            Job::Welcome => {
                let greeting = welcome::welcome(&channel);
                with_retries(|| self.post(&channel, &greeting, "")).await?;
                Some(greeting)
            }
            Job::Run(input) => match self.sender(activity).await {
                Ok(from) => {
                    self.recent.add(&from.delivery, self.clock.now());
                    return Ok(engine.handle(Origin { from, zone: activity.zone() }, input).boxed());
                }
                Err(_) if self.references.is_repeat(activity, self.clock.now()).await? => None,
                Err(refusal) => {
                    with_retries(|| self.send_refusal(activity, &refusal)).await?;
                    Some(refusal)
                }
            },
        };
        Ok(ready(said).boxed())
    }

    async fn sender(&self, activity: &Activity) -> Result<Recipient, Message> {
        let (from, channel) = (&activity.from, activity.channel());
        let id = from.object_id().filter(|_| !from.is_outside(self.tenant)).ok_or_else(welcome::outsider)?;
        // There the activity names the host's tenant, whoever is speaking.
        if activity.is_in_shared_channel() {
            let look_up = async { self.connector.member(&self.container(&channel).await?, &from.id).await };
            let member = look_up.await.map_err(|error| {
                tracing::warn!(%error, "a member of a shared channel was not found");
                welcome::unknown_member(Platform::Teams)
            })?;
            if member.is_outside(self.tenant) {
                return Err(welcome::outsider());
            }
        }
        Ok(Recipient { user: account(id, from.name()), channel, delivery: activity.delivery() })
    }

    async fn send_refusal(&self, activity: &Activity, refusal: &Message) -> Result<(), ChatError> {
        let (from, channel) = (&activity.from, activity.channel());
        if !channel.direct {
            let (conversation, card) =
                (self.conversation(&channel).await?, self.render(refusal, Dates::WhenFar).await?);
            if self.connector.send_targeted(&conversation, &from.id, from.name(), &card).await.is_ok() {
                return Ok(());
            }
        }
        // The refusal holds nothing private, and an outsider has no personal chat with the bot.
        self.post(&channel, refusal, "").await.map(drop)
    }
}

/// Sends what the adapter says by itself, and so has no place in the outbox, in spite of a passing fault.
async fn with_retries<T, Attempt>(send: impl FnMut() -> Attempt) -> Result<T, ChatError>
where
    Attempt: Future<Output = Result<T, ChatError>>,
{
    send.retry(ExponentialBuilder::new().with_max_times(3))
        .when(|error| matches!(error, ChatError::Transient { .. }))
        .adjust(|error, pause| respect_retry_after(error, pause).filter(|pause| *pause <= LONGEST_PAUSE))
        .await
}
