//! What Entra and the other systems say, in pimento's own types.

mod account;
mod assignment;
mod azure;
mod azure_names;
mod fault;
mod role_policy;
mod schedule_request;
mod scope;
mod sign_in;
mod sources;

pub use self::{
    account::*, assignment::*, azure::*, azure_names::*, fault::*, role_policy::*, schedule_request::*, scope::*,
    sign_in::*, sources::*,
};
