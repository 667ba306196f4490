//! Bounds the work that one message can ask for by naming many terminations in few octets.

use super::Settings;
use crate::h248::{Action, CommandKind, ContextId, ErrorCode, ErrorDescriptor};

/// What the requests of one message have asked for so far.
#[derive(Debug, Default)]
pub struct FanOut {
    wildcards: usize,
}

impl FanOut {
    /// Counts a request, unless it is over a limit.
    pub fn admit(&mut self, actions: &[Action], settings: &Settings) -> Result<(), ErrorDescriptor> {
        let refusal = |text| Err(ErrorDescriptor::new(ErrorCode::INSUFFICIENT_RESOURCES, text));
        let mut commands = actions.iter().flat_map(|action| &action.commands);
        if commands.any(|command| command.more_terminations.len() >= settings.max_listed) {
            return refusal(format!("a command lists more than {} terminations", settings.max_listed));
        }
        let wildcards = self.wildcards + actions.iter().map(searches).sum::<usize>();
        if wildcards > settings.max_wildcards {
            return refusal(format!("the message has more than {} wildcards", settings.max_wildcards));
        }
        self.wildcards = wildcards;
        Ok(())
    }
}

/// How often an action goes through all lines or all contexts. `*` within one context does not.
fn searches(action: &Action) -> usize {
    let is_everywhere = action.context == ContextId::ALL;
    let names = action.commands.iter().flat_map(|command| command.terminations().map(move |name| (command.kind, name)));
    let wide = names.filter(|(kind, name)| match kind {
        CommandKind::ServiceChange => name.has_all() || name.is_root(),
        CommandKind::Add | CommandKind::Move => name.has_all(),
        _ => name.has_all() && !action.context.is_specific() || name.is_root() && is_everywhere,
    });
    wide.count() + usize::from(is_everywhere && action.audit.is_some())
}
