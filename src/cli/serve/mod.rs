//! `pimento serve`.

mod file_limit;
mod reload;
mod standby;
mod status;

use std::{net::SocketAddr, path::Path, sync::Arc};

use anyhow::Context;
use tokio::{net::TcpListener, task::JoinSet};
use tokio_util::sync::CancellationToken;

use self::{reload::Reloads, status::Status};
use super::{
    resume,
    support::{logging, open},
};
use crate::{
    chat::{self, Adapter},
    clock::Clock,
    config::{Config, Environment},
    engine::{Chat, Engine},
    store::{Backend, Store, StoreError},
    web,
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
    let caps = file_limit::connection_caps();
    let mut listener = listen(config.server.listen, "listening").await?;
    if let Some(mut listener) = listen(config.server.metrics_listen, "serving metrics").await? {
        let routes = status.metrics();
        tokio::spawn(async move { web::serve(&mut listener, routes, caps.metrics).await });
    }

    let at_start = config.clone();
    let taken = tokio::select! {
        taken = stop.run_until_cancelled(take_store(&at_start, &status, listener.as_mut(), caps.server)) => taken,
        never = reloads.apply_to_standby(&mut config) => match never {},
    };
    let Some(backend) = taken else {
        tracing::info!("stopped");
        return Ok(());
    };
    let cannot_open = || format!("cannot open {}", config.store);
    let backend = backend.with_context(cannot_open)?;
    let store = Store::open(backend.clone()).await.with_context(cannot_open)?;
    let breakdown = store.breakdown.clone();
    let adapters = chat::configured(&config).into_iter().map(|setup| setup.adapter(&config, &store, &Clock::system()));
    let adapters: Vec<Arc<dyn Adapter>> = adapters.collect::<Result<_, _>>().map_err(anyhow::Error::from_boxed)?;
    let chats = adapters.iter().map(|adapter| adapter.clone() as Arc<dyn Chat>).collect();
    let engine = Engine::start(config.clone(), store, Clock::system(), chats).await?;
    engine.record_settings().await?;
    status.lead(engine.clone(), breakdown.clone(), adapters.clone());

    let mut parts: JoinSet<anyhow::Result<()>> = JoinSet::new();
    let mut engine_stop = stop.clone();
    if let Some(mut listener) = listener {
        let mut routes = web::health(status.readiness()).merge(web::sign_in(engine.clone()));
        for adapter in &adapters {
            routes = routes.merge(adapter.clone().routes(engine.clone()));
        }
        // The engine outlasts the server, so that it carries out whatever has been acknowledged.
        engine_stop = CancellationToken::new();
        let (stop, adapters, drained) = (stop.clone(), adapters.clone(), engine_stop.clone().drop_guard());
        parts.spawn(async move {
            let _drained = drained;
            stop.run_until_cancelled(web::serve(&mut listener, routes, caps.server)).await;
            tokio::spawn(
                async move { web::serve(&mut listener, web::only_health(status.readiness()), caps.server).await },
            );
            for adapter in adapters {
                adapter.drain().await;
            }
            Ok(())
        });
    }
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
    tracing::info!("stopped");
    result
}

async fn listen(address: Option<SocketAddr>, doing: &str) -> anyhow::Result<Option<TcpListener>> {
    let Some(address) = address else { return Ok(None) };
    let listener = TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!(address = %listener.local_addr()?, "{doing}");
    Ok(Some(listener))
}

/// With PostgreSQL it stands by until it leads, and answers only the health checks meanwhile.
async fn take_store(
    config: &Config,
    status: &Arc<Status>,
    listener: Option<&mut TcpListener>,
    cap: usize,
) -> Result<Arc<dyn Backend>, StoreError> {
    let Some(url) = &config.store.postgres else { return open::for_writing(&config.store).await };
    let answer_checks = async {
        match listener {
            Some(listener) => web::serve(listener, web::only_health(status.readiness()), cap).await,
            None => std::future::pending().await,
        }
    };
    tokio::select! {
        postgres = standby::wait_for_lead(url, |why| status.wait(why)) => Ok(Arc::new(postgres?)),
        never = answer_checks => match never {},
    }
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
