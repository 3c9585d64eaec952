//! A simulated module's answers to service messages.

use core::ops::Range;

use fnbus_core::catalogue::Content;
use fnbus_core::image::copy_bytes;
use fnbus_core::{Area, FNBUS_REVISION, MAX_SERVICE_BYTES, ModuleError, Revision};

use super::{Stimulus, VirtualModule};

const FIRMWARE_REVISION: Revision = Revision::new(1, 0);

impl VirtualModule {
    pub(super) fn read(
        &self,
        area: Area,
        offset: usize,
        data: &mut [u8],
    ) -> Result<usize, ModuleError> {
        let descriptor = self.kind().descriptor();
        let mut whole = [0; MAX_SERVICE_BYTES];
        let len = match area {
            Area::Parameters => {
                copy_bytes(&self.parameters, &mut whole).min(descriptor.parameter_bytes())
            }
            Area::Memory => {
                self.render_memory(&mut whole);
                descriptor.memory_bytes()
            }
            Area::Name => {
                let parts = [self.kind().name(), ", ", self.kind().description()];
                let text = parts.into_iter().flat_map(str::bytes);
                whole.iter_mut().zip(text).map(|(to, from)| *to = from).count()
            }
            Area::Revision => {
                let (own, bus) = (FIRMWARE_REVISION, FNBUS_REVISION);
                copy_bytes(&[own.major, own.minor, bus.major, bus.minor], &mut whole)
            }
            _ => 0,
        };
        let bytes = whole.get(offset..len).filter(|bytes| !bytes.is_empty());
        Ok(copy_bytes(bytes.ok_or(ModuleError::Refused)?, data))
    }

    pub(super) fn write(
        &mut self,
        area: Area,
        offset: usize,
        data: &[u8],
    ) -> Result<(), ModuleError> {
        let descriptor = self.kind().descriptor();
        let written = offset..offset + data.len();
        match area {
            Area::Parameters if written == (0..descriptor.parameter_bytes()) => {
                copy_bytes(data, &mut self.parameters);
            }
            Area::Memory if written.end <= descriptor.memory_bytes() => {
                self.write_memory(written, data)?;
            }
            _ => return Err(ModuleError::Refused),
        }
        self.measure();
        Ok(())
    }

    fn write_memory(&mut self, written: Range<usize>, data: &[u8]) -> Result<(), ModuleError> {
        let mut result = Err(ModuleError::Refused);
        for (content, bytes) in self.registers().filter(|(content, _)| content.is_writable()) {
            let (start, end) = (bytes.start.max(written.start), bytes.end.min(written.end));
            if start >= end {
                continue;
            }
            let target = match content {
                Content::Parameters => {
                    self.parameters.get_mut(start - bytes.start..end - bytes.start)
                }
                _ => self.memory.get_mut(start..end),
            };
            copy_bytes(
                data.get(start - written.start..).unwrap_or(&[]),
                target.unwrap_or_default(),
            );
            result = Ok(());
        }
        result
    }

    fn render_memory(&self, memory: &mut [u8]) {
        copy_bytes(&self.memory, memory);
        let open = self.stimuli.iter().rev().map(|stimulus| *stimulus == Some(Stimulus::Open));
        let burn_out = open.fold(0, |bits, open| bits << 1 | u8::from(open));
        for (content, bytes) in self.registers() {
            let value: &[u8] = match content {
                Content::Inputs => self.inputs(),
                Content::Outputs => self.outputs(),
                Content::Parameters => &self.parameters,
                Content::Alarms => &[self.alarms()],
                Content::BurnOut => &[burn_out],
                Content::ColdJunction => &self.converter().cold_junction().to_le_bytes(),
                _ => continue,
            };
            copy_bytes(value, memory.get_mut(bytes).unwrap_or_default());
        }
    }

    pub(super) fn cold_junction_offset(&self) -> i16 {
        let register =
            self.registers().find(|(content, _)| *content == Content::ColdJunctionOffset);
        let bytes = register.and_then(|(_, bytes)| self.memory.get(bytes)?.first_chunk());
        bytes.map_or(0, |bytes| i16::from_le_bytes(*bytes))
    }

    fn registers(&self) -> impl Iterator<Item = (Content, Range<usize>)> + use<> {
        self.kind().memory().iter().scan(0, |end, register| {
            let start = core::mem::replace(end, *end + usize::from(register.bytes));
            Some((register.content, start..*end))
        })
    }
}
