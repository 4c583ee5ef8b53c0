//! Graph's errors, in Microsoft's words. PIM gives the same ones through Resource Manager, in a plainer envelope.

use serde_json::{Value, json};

use super::Time;

#[derive(Debug)]
pub struct GraphError {
    pub status: u16,
    code: String,
    message: String,
}

impl GraphError {
    pub fn new(status: u16, code: &str, message: impl Into<String>) -> Self {
        Self { status, code: code.to_owned(), message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(400, "BadRequest", message)
    }

    pub fn invalid_request() -> Self {
        Self::new(400, "InvalidRoleAssignmentRequest", "The role assignment request is invalid.")
    }

    pub fn exists() -> Self {
        Self::new(400, "RoleAssignmentExists", "The Role assignment already exists.")
    }

    pub fn does_not_exist() -> Self {
        Self::new(400, "RoleAssignmentDoesNotExist", "The Role assignment does not exist.")
    }

    pub fn pending() -> Self {
        Self::new(400, "PendingRoleAssignmentRequest", "There is already an existing pending Role assignment request.")
    }

    pub fn too_short() -> Self {
        // The misspelling is Microsoft's.
        Self::new(400, "ActiveDurationTooShort", "The Active duration is too short. Miniumum Required is 5 minutes.")
    }

    pub fn last_admin() -> Self {
        Self::new(400, "CannotDeleteLastAdminAssignment", "Cannot delete the last admin assignment.")
    }

    pub fn rules_failed(rules: impl std::fmt::Display) -> Self {
        Self::new(
            400,
            "RoleAssignmentRequestPolicyValidationFailed",
            format!("The following policy rules failed: {rules}"),
        )
    }

    pub fn claims_challenge(context: &str) -> Self {
        let claims = format!(r#"{{"access_token":{{"acrs":{{"essential":true, "value":"{context}"}}}}}}"#);
        let encoded: String = url::form_urlencoded::byte_serialize(claims.as_bytes()).collect();
        Self::new(400, "RoleAssignmentRequestAcrsValidationFailed", format!("&claims={}", encoded.replace('+', "%20")))
    }

    pub fn unauthorized() -> Self {
        Self::new(403, "UnauthorizedAccessException", "Attempted to perform an unauthorized operation.")
    }

    pub fn unlicensed() -> Self {
        let message = "The tenant needs to have Microsoft Entra ID P2 or Microsoft Entra ID Governance license.";
        Self::new(400, "AadPremiumLicenseRequired", message)
    }

    pub fn no_such_object(id: &str) -> Self {
        let message =
            format!("Resource '{id}' does not exist or one of its queried reference-property objects are not present.");
        Self::new(404, "Request_ResourceNotFound", message)
    }

    pub fn no_such_record() -> Self {
        Self::new(404, "UnknownError", "")
    }

    pub fn azure_body(&self) -> Value {
        json!({"error": {"code": self.code, "message": self.message}})
    }

    pub fn body(&self, now: Time) -> Value {
        let id = uuid::Uuid::new_v4();
        let date = now.format("%Y-%m-%dT%H:%M:%S").to_string();
        json!({"error": {
            "code": self.code,
            "message": self.message,
            "innerError": {"date": date, "request-id": id, "client-request-id": id},
        }})
    }
}
