//! Service state crosses over: a blocked port is a ServiceChange, and the reverse.

use super::primitive::Primitive;
use crate::h248::{ServiceChangeMethod, ServiceChangeReason, Services};

impl Primitive {
    /// The ServiceChange that port control stands for.
    pub fn service_change(&self) -> Option<Services> {
        let (method, reason) = match self {
            Self::Unblock => (ServiceChangeMethod::Restart, ServiceChangeReason::SERVICE_RESTORED),
            Self::Block => (ServiceChangeMethod::Forced, ServiceChangeReason::TAKEN_OUT_OF_SERVICE),
            Self::BlockRequest => (ServiceChangeMethod::Graceful, ServiceChangeReason::TAKEN_OUT_OF_SERVICE),
            _ => return None,
        };
        Some(Services::new(method, reason))
    }

    /// The port control that a ServiceChange stands for. A change of controller is none.
    pub fn of_service_change(services: &Services) -> Option<Self> {
        match services.method.as_ref()? {
            ServiceChangeMethod::Restart => Some(Self::Unblock),
            ServiceChangeMethod::Forced => Some(Self::Block),
            ServiceChangeMethod::Graceful => Some(Self::BlockRequest),
            _ => None,
        }
    }
}
