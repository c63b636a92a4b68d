"""The errors that instruments raise. Each message names the instrument, the cause and the cure."""


class InstrumentError(RuntimeError):
    """An instrument failed, as opposed to the user's input being bad."""


class LinkError(InstrumentError):
    """No connection, or no reply in time. Connecting again may cure it."""


class ReplyError(InstrumentError):
    """A reply that is garbled or holds no value. Connecting again may cure it."""


class SettingError(InstrumentError):
    """The instrument is not set as it was told, or cannot be."""
