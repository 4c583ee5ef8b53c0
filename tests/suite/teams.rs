//! What is particular to Teams. `service` runs the real `pimento serve`; the rest use the sandbox.

mod admission;
mod browser;
mod conformance;
mod inbound;
mod outbound;
mod presses;
mod private;
mod service;
mod settings;

use serde_json::Value;

use crate::fakes::teams::Place;

const GRANTED: &str = "has AttrAdmin until";

pub fn channel(name: &str) -> Place {
    Place::Channel(name.into())
}

fn targeted(account: &str) -> Place {
    Place::Targeted(account.into())
}

pub fn personal(account: &str) -> Place {
    Place::Personal(account.into())
}

/// With what is at this path, such as `from/id`, replaced.
fn with(activity: &Value, path: &str, value: impl Into<Value>) -> Value {
    let mut activity = activity.clone();
    *path.split('/').fold(&mut activity, |parent, key| &mut parent[key]) = value.into();
    activity
}
