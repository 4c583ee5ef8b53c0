//! `pimento serve`.

mod file_limit;
mod http_server;
mod reload;
mod standby;
mod status;

use std::{path::Path, sync::Arc};

use anyhow::Context;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use self::{http_server::HttpServer, reload::Reloads, status::Status};
use super::{
    resume,
    support::{logging, open},
};
use crate::{
    chat::{self, Adapter},
    clock::Clock,
    config::{Config, Environment},
    engine::{Chat, Engine},
    store::{Backend, Store},
    web::{self, Contact, Front},
};

pub async fn run(settings: &Path, environment: Environment) -> anyhow::Result<()> {
    let reloads = Reloads::listen(settings, environment)?;
    let config = super::with_database_login(reloads.load()?)?;
    let format = config.log_format;
    logging::start(format);
    serve(Arc::new(config), reloads).await.map_err(|error| logging::log_fatal_error(format, error))
}

async fn serve(mut config: Arc<Config>, mut reloads: Reloads) -> anyhow::Result<()> {
    for warning in &config.warnings {
        tracing::warn!("{warning}");
    }
    let stop = CancellationToken::new();
    stop_on_signal(stop.clone())?;
    let status = Status::new(stop.clone());
    let server = HttpServer::start(&config, &status, &stop).await?;
    let run = Run { status: status.clone(), front: server.front.clone(), stop: stop.clone() };

    let at_start = config.clone();
    let result = match &at_start.store.postgres {
        None => {
            let backend = open::for_writing(&config.store).await.with_context(|| cannot_open(&config))?;
            lead(run, config, reloads, backend, None).await
        }
        Some(url) => {
            let taken = tokio::select! {
                taken = stop.run_until_cancelled(standby::wait_for_lead(url, &status, &server.front)) => taken,
                never = reloads.apply_to_standby(&mut config) => match never {},
            };
            match taken.transpose().with_context(|| cannot_open(&config))?.map(Arc::new) {
                None => Ok(()),
                Some(postgres) => {
                    let contact = server.new_contact(&config);
                    if let Some(contact) = &contact {
                        postgres.set_contact(serde_json::to_string(contact)?).await?;
                    }
                    let result = lead(run, config, reloads, postgres.clone(), contact).await;
                    status.resign();
                    postgres.resign();
                    result
                }
            }
        }
    };
    stop.cancel();
    server.finish(&at_start, &status).await;
    tracing::info!("stopped");
    result
}

fn cannot_open(config: &Config) -> String {
    format!("cannot open {}", config.store)
}

/// What lasts for the whole run, whether or not this instance leads.
struct Run {
    status: Arc<Status>,
    front: Arc<Front>,
    stop: CancellationToken,
}

/// Runs the engine and the chats until a stop, and until they have finished what they had acknowledged.
async fn lead(
    Run { status, front, stop }: Run,
    config: Arc<Config>,
    mut reloads: Reloads,
    backend: Arc<dyn Backend>,
    contact: Option<Contact>,
) -> anyhow::Result<()> {
    let store = Store::open(backend.clone()).await.with_context(|| cannot_open(&config))?;
    let breakdown = store.breakdown.clone();
    let adapters = chat::configured(&config).into_iter().map(|setup| setup.adapter(&config, &store, &Clock::system()));
    let adapters: Vec<Arc<dyn Adapter>> = adapters.collect::<Result<_, _>>().map_err(anyhow::Error::from_boxed)?;
    let chats = adapters.iter().map(|adapter| adapter.clone() as Arc<dyn Chat>).collect();
    let engine = Engine::start(config.clone(), store, Clock::system(), chats).await?;
    engine.record_settings().await?;
    let add_routes =
        |routes: axum::Router, adapter: &Arc<dyn Adapter>| routes.merge(adapter.clone().routes(engine.clone()));
    front.lead(adapters.iter().fold(web::sign_in(engine.clone()), add_routes), contact);
    status.lead(engine.clone(), breakdown.clone(), adapters.clone());

    let mut parts: JoinSet<anyhow::Result<()>> = JoinSet::new();
    // The engine outlasts the routes, so that it carries out whatever has been acknowledged.
    let engine_stop = CancellationToken::new();
    let (stopped, draining, drained) = (stop.clone(), adapters.clone(), engine_stop.clone().drop_guard());
    parts.spawn(async move {
        let _drained = drained;
        stopped.cancelled().await;
        front.stop_leading().await;
        for adapter in draining {
            adapter.drain().await;
        }
        Ok(())
    });
    // Last, so that a failure to start never spends a connection: a platform may ration them.
    for adapter in adapters {
        let running = adapter.run(engine.clone(), stop.clone());
        parts.spawn(async { running.await.map_err(anyhow::Error::from_boxed) });
    }
    let (stopped, resumable) = (stop.clone(), engine.clone());
    parts.spawn(async move {
        stopped.run_until_cancelled(resume::inbox::watch(&config.store, backend, resumable)).await;
        Ok(())
    });
    let (stopped, reloadable) = (stop.clone(), engine.clone());
    parts.spawn(
        async move { stopped.run_until_cancelled(reloads.apply_to_engine(&reloadable)).await.unwrap_or(Ok(())) },
    );
    parts.spawn(async move { Ok(engine.run(engine_stop).await?) });
    // Without its store it must take no more commands: another instance may be taking them.
    let stopped = stop.clone();
    parts.spawn(async move {
        stopped.run_until_cancelled(breakdown.happened()).await;
        breakdown.cause().inspect(|error| tracing::error!(%error, "stopping, because the store has broken down"));
        Ok(())
    });
    tracing::info!("started");

    // The first part to end, for whatever reason, stops the others.
    let mut result = Ok(());
    while let Some(ended) = parts.join_next().await {
        stop.cancel();
        result = result.and(ended.unwrap_or_else(|panic| Err(panic.into())));
    }
    result
}

fn stop_on_signal(stop: CancellationToken) -> std::io::Result<()> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(windows)]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        }
        stop.cancel();
    });
    Ok(())
}
