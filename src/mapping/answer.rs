//! Answers cross over: acknowledgements as replies, and rejects as errors (Tables 4 to 6).

use super::Rule;
use super::primitive::Primitive;
use super::tables::metering::Report;
use super::tables::{ElementKind, Tables};
use crate::h248::{ErrorCode, ErrorDescriptor};
use crate::v5::wire::bcc::RejectCause;
use crate::v5::wire::pstn::{AcknowledgeRequest, Element};

/// The reply that a V5 answer becomes.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub error: Option<ErrorDescriptor>,
    pub rule: Option<Rule>,
}

fn notifies_at_start(element: Option<&Element>) -> bool {
    matches!(element, Some(Element::Pulsed(pulse)) if pulse.acknowledge() == Some(AcknowledgeRequest::AT_START))
}

impl Primitive {
    /// Whether V5 owes an answer that the reply stands for. A SIGNAL is answered only if it fails.
    pub fn awaits_answer(&self) -> bool {
        notifies_at_start(self.element())
            || matches!(self, Self::Establish(_) | Self::Disconnect(_) | Self::Allocation | Self::Deallocation)
    }
}

impl Tables {
    /// The reply to `asked` that `answer` is, if it answers that at all.
    pub fn outcome(&self, asked: &Primitive, answer: &Primitive) -> Option<Outcome> {
        use Primitive::*;
        let of_message = || self.message(answer.row()).map(|row| row.rule.clone());
        let of_element = |kind| self.element(kind).map(|row| row.rule.clone());
        let failure = |code, text: &dyn std::fmt::Display| Some(ErrorDescriptor::new(code, text.to_string()));
        let (error, rule) = match (asked, answer) {
            (_, Signal(refusal @ Element::ResourceUnavailable(copy))) => {
                // An AN may copy less than the whole element.
                asked.element().filter(|element| element.to_vec().starts_with(copy.octets()))?;
                (failure(self.unavailable(), refusal), of_element(ElementKind::ResourceUnavailable))
            }
            (_, Signal(Element::PulseNotification)) if notifies_at_start(asked.element()) => {
                (None, of_element(ElementKind::PulseNotification))
            }
            (Signal(Element::EnableMetering(_)), Signal(Element::MeteringReport(contents))) => {
                let error = match self.metering_report.as_ref()?.read(contents)? {
                    Report::Acknowledged => None,
                    Report::Failed(code) => Some(code.into()),
                    Report::Continuing(_) | Report::Stopped(_) => return None,
                };
                (error, of_element(ElementKind::MeteringReport))
            }
            (Establish(element), EstablishAck(_)) if !notifies_at_start(element.as_ref()) => (None, of_message()),
            (Establish(Some(Element::LineInformation(_))), DisconnectComplete(_))
            | (Disconnect(_), Disconnect(_) | DisconnectComplete(_))
            | (Allocation, AllocationComplete)
            | (Deallocation, DeallocationComplete) => (None, of_message()),
            (Establish(_), Disconnect(_) | DisconnectComplete(_)) => {
                (failure(ErrorCode::SERVICE_UNAVAILABLE, &"V5 path refused"), of_message())
            }
            (Allocation, AllocationReject(cause)) | (Deallocation, DeallocationReject(cause)) => {
                let row = self.reject_of_cause(*cause);
                let code = row.map_or(ErrorCode::INTERNAL_FAILURE, |row| row.codes[0]);
                (failure(code, cause), row.map(|row| row.rule.clone()))
            }
            _ => return None,
        };
        Some(Outcome { error, rule })
    }

    /// The AN's answers to `asked` that a reply stands for, given its error if it has one.
    pub fn answers(&self, asked: &Primitive, error: Option<ErrorCode>) -> Vec<(Primitive, Option<Rule>)> {
        use Primitive::*;
        let message = |answer: Primitive| {
            let rule = self.message(answer.row()).map(|row| row.rule.clone());
            (answer, rule)
        };
        let signal = |element, kind| (Signal(element), self.element(kind).map(|row| row.rule.clone()));
        let reject = |answer: fn(RejectCause) -> Primitive, code| {
            let row = self.reject_of_code(code);
            (answer(row.map_or(RejectCause::MIN, |row| row.cause)), row.map(|row| row.rule.clone()))
        };
        let mut answers = Vec::new();
        match (asked, error) {
            (Establish(element), Some(code)) if element.is_none() || concerns_termination(code) => {
                return vec![message(DisconnectComplete(None))];
            }
            (Establish(_), _) => answers.push(message(EstablishAck(None))),
            // The path is gone whatever the gateway says.
            (Disconnect(_), _) => answers.push(message(DisconnectComplete(None))),
            (Allocation, None) => answers.push(message(AllocationComplete)),
            (Allocation, Some(code)) => answers.push(reject(AllocationReject, code)),
            (Deallocation, None) => answers.push(message(DeallocationComplete)),
            (Deallocation, Some(code)) => answers.push(reject(DeallocationReject, code)),
            _ => {}
        }
        let report = || self.metering_report.as_ref()?.write(error.map_or(Report::Acknowledged, Report::Failed));
        match asked.element() {
            Some(Element::EnableMetering(_)) if let Some(report) = report() => {
                answers.push(signal(Element::MeteringReport(report), ElementKind::MeteringReport));
            }
            Some(element) if error.is_some() => {
                answers.push(signal(element.unavailable(), ElementKind::ResourceUnavailable));
            }
            element if notifies_at_start(element) => {
                answers.push(signal(Element::PulseNotification, ElementKind::PulseNotification));
            }
            _ => {}
        }
        answers
    }
}

/// Whether the error says that the line cannot be reached at all, whatever the signal.
fn concerns_termination(code: ErrorCode) -> bool {
    matches!(code.0, 400..=435 | 500 | 502..=506 | 521 | 529..=531)
}
