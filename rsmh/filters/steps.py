"""The steps that an instrument file's `filter` list can name."""

from rsmh.filters.averaging import average
from rsmh.filters.chain import Step
from rsmh.filters.cloud import clouds, fog
from rsmh.filters.fixed import alarms, blind_range, first_gates, fixed_echoes, patches
from rsmh.filters.floor import ambient_noise, blanks, flat_noise, noise, reach
from rsmh.filters.optics import near_range, ripple
from rsmh.filters.radar import cn2
from rsmh.filters.rays import turbulence
from rsmh.filters.smooth import denoise, despike
from rsmh.filters.weather import birds, rain

FILTERS: dict[str, Step] = {
    step.__name__: step
    for step in (
        *(blind_range, cn2, first_gates, fixed_echoes, near_range, ripple),
        *(alarms, ambient_noise, birds, clouds, fog, rain),
        *(noise, blanks, reach, despike, average, denoise, flat_noise, turbulence, patches),
    )
}
