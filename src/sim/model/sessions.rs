//! The codes and access tokens that the tenant has issued.

use std::collections::HashMap;

use chrono::Duration;

use super::Time;

pub const TOKEN_LIFETIME: Duration = Duration::seconds(3599);
/// The delegated permission that makes a token one for Resource Manager.
pub const USER_IMPERSONATION: &str = "user_impersonation";

/// What a person's sign-in proved.
#[derive(Clone)]
pub struct SignIn {
    pub user: String,
    pub at: Time,
    pub mfa: bool,
    pub acrs: Vec<String>,
    pub scopes: Vec<String>,
}

#[derive(Clone)]
pub enum Caller {
    Application,
    Person(SignIn),
}

/// What an authorization code stands for.
pub struct Authorization {
    pub sign_in: SignIn,
    pub redirect_uri: String,
    pub challenge: String,
    pub nonce: Option<String>,
}

#[derive(Default)]
pub struct Sessions {
    tokens: HashMap<String, (Caller, Time)>,
    /// A spent code keeps its entry, because reuse has an error of its own.
    codes: HashMap<String, Option<Authorization>>,
    key_generation: usize,
    /// The token for PostgreSQL, and how long it lasts. Without one, the tenant does not know that resource.
    pub database_token: Option<(String, Duration)>,
    /// The audience and the end of the application's tokens for other services. Graph and Resource Manager refuse these.
    outside_tokens: HashMap<String, (String, Time)>,
}

impl Sessions {
    pub fn issue_token(&mut self, caller: Caller, now: Time) -> String {
        let token = format!("sim-token-{}", uuid::Uuid::new_v4().simple());
        self.admit(token, caller, now)
    }

    pub fn admit(&mut self, token: String, caller: Caller, now: Time) -> String {
        self.tokens.insert(token.clone(), (caller, now + TOKEN_LIFETIME));
        token
    }

    pub fn caller(&self, token: &str, now: Time) -> Option<&Caller> {
        self.tokens.get(token).filter(|(_, expires)| now < *expires).map(|(caller, _)| caller)
    }

    pub fn is_delegated(&self, token: &str) -> bool {
        matches!(self.tokens.get(token), Some((Caller::Person(_), _)))
    }

    pub fn revoke_tokens(&mut self) {
        for (_, expires) in self.tokens.values_mut() {
            *expires = Time::MIN_UTC;
        }
        self.outside_tokens.clear();
    }

    pub fn issue_outside_token(&mut self, audience: &str, now: Time) -> String {
        let token = format!("sim-token-{}", uuid::Uuid::new_v4().simple());
        self.outside_tokens.insert(token.clone(), (audience.to_owned(), now + TOKEN_LIFETIME));
        token
    }

    pub fn outside_audience(&self, token: &str, now: Time) -> Option<&str> {
        self.outside_tokens.get(token).filter(|(_, expires)| now < *expires).map(|(audience, _)| audience.as_str())
    }

    pub fn issue_code(&mut self, authorization: Authorization) -> String {
        let code = format!("sim-code-{}", uuid::Uuid::new_v4().simple());
        self.codes.insert(code.clone(), Some(authorization));
        code
    }

    pub fn issued_code(&self, code: &str) -> bool {
        self.codes.contains_key(code)
    }

    pub fn spend_code(&mut self, code: &str) -> Option<Authorization> {
        self.codes.get_mut(code)?.take()
    }

    pub fn key_generation(&self) -> usize {
        self.key_generation
    }

    pub fn rotate_key(&mut self) {
        self.key_generation += 1;
    }
}
