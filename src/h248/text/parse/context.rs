//! Context attributes and their audit.

use super::*;

impl Scanner<'_> {
    pub(super) fn context_id(&mut self) -> Parsed<ContextId> {
        if let Some(id) = self.eat_number() {
            return Ok(ContextId(id));
        }
        self.word_as("a context id: a number, `-`, `$` or `*`", |word| match word {
            "-" => Some(ContextId::NULL),
            "$" => Some(ContextId::CHOOSE),
            "*" => Some(ContextId::ALL),
            _ => None,
        })
    }

    pub(super) fn context_property(&mut self, keyword: K, properties: &mut ContextProperties) -> Parsed {
        match keyword {
            K::Priority => self.set_u16(&mut properties.priority),
            K::IEPSCall => self.set_choice(&mut properties.ieps),
            K::Emergency | K::EmergencyOff | K::EmergencyOffToken => {
                self.once(&mut properties.emergency, |_| Ok(keyword == K::Emergency))
            }
            K::Topology => {
                self.require_content("a termination id")?;
                self.block(|scanner| scanner.topology(&mut properties.topology))
            }
            K::ContextAttr => {
                self.require_content("a property or ContextList")?;
                self.block(|scanner| scanner.context_attribute(properties))
            }
            _ => Err(self.refuse(CommandKind::EXPECTED)),
        }
    }

    fn context_attribute(&mut self, properties: &mut ContextProperties) -> Parsed {
        if self.eat_keyword(K::ContextList) {
            self.equal()?.require_content("a context id")?;
            properties.contexts.extend(self.list(Self::context_id)?);
        } else {
            properties.attributes.push(self.property()?);
        }
        Ok(())
    }

    /// One triple, or the stream of the one before.
    fn topology(&mut self, triples: &mut Vec<Topology>) -> Parsed {
        let from = self.termination()?;
        if let Some(last) = triples.last_mut()
            && self.sees(b'=')
            && K::of(from.as_str()) == K::Stream
        {
            return self.set_u16(&mut last.stream);
        }
        self.expect(b',', "`,`")?;
        let to = self.termination()?;
        self.expect(b',', "`,`")?;
        triples.push(Topology::new(from, to, self.choice()?));
        Ok(())
    }

    pub(super) fn context_audit(&mut self) -> Parsed<Box<ContextAudit>> {
        let mut audit = Box::<ContextAudit>::default();
        self.block(|scanner| {
            if scanner.eat_keyword(K::ContextAttr) {
                scanner.block(|scanner| scanner.context_audit_item(&mut audit))
            } else {
                scanner.context_audit_item(&mut audit)
            }
        })?;
        Ok(audit)
    }

    fn context_audit_item(&mut self, audit: &mut ContextAudit) -> Parsed {
        let word = self.word();
        match (K::of(word), self.sees_relation()) {
            (K::Topology, false) => audit.topology = true,
            (K::Emergency, false) => audit.emergency = true,
            (K::Priority, false) => audit.priority = true,
            (K::IEPSCall, false) => audit.ieps = true,
            (keyword @ (K::Priority | K::IEPSCall), true) => self.context_property(keyword, &mut audit.select)?,
            (K::ContextAttr, _) => audit.select.attributes.extend(self.list(Self::property)?),
            (K::EmergencyValue, _) => {
                self.once(&mut audit.select.emergency, |scanner| match scanner.equal()?.keyword() {
                    K::Emergency => Ok(true),
                    K::EmergencyOff => Ok(false),
                    _ => Err(scanner.refuse("Emergency or EmergencyOff")),
                })?
            }
            (keyword @ (K::ANDLgc | K::ORLgc), _) => self.once(&mut audit.select_any, |_| Ok(keyword == K::ORLgc))?,
            (_, true) => audit.select.attributes.push(self.as_property(word)?),
            (_, false) => audit.attributes.push(self.as_item_name(word)?),
        }
        Ok(())
    }
}
