"""The campaign's settings as a summary.json states them, with what drivetest filled in."""

from drivetest.montecarlo.chances import standard_error
from pipelines.campaign.model import Campaign
from pipelines.campaign.uncertainty import DEFAULT_BUDGET
from pipelines.results.summary.settings import (
    BudgetLine,
    CriteriaSettings,
    LicenceDetails,
    PredictionSettings,
    ServiceSettings,
    TransmitterSettings,
    Uncertainty,
)


def service(campaign: Campaign) -> ServiceSettings:
    """[service], with the frequency and the width that follow from its channel and its mode."""
    settings, mode_name = campaign.service, None
    if settings.mode is not None:
        mode_name = settings.mode.name
    return ServiceSettings(
        **settings.model_dump(exclude={"frequency_mhz", "bandwidth_mhz", "name", "cell_ids"}),
        frequency_mhz=settings.centre_mhz,
        bandwidth_mhz=settings.width_mhz,
        mode=mode_name,
    )


def criteria(campaign: Campaign) -> CriteriaSettings:
    """[criteria], with the uncertainty that follows from the budget."""
    return CriteriaSettings(
        **campaign.criteria.model_dump(exclude={"uncertainty_db"}, exclude_none=True),
        uncertainty_db=campaign.uncertainty_db,
    )


def prediction(campaign: Campaign, description: str) -> PredictionSettings:
    """[prediction], with files by their names alone. `description` is the model in words."""
    settings = campaign.prediction
    classes = settings.land_cover_classes or {}
    used = {
        "terrain": [path.name for path in settings.terrain],
        "land_cover": [path.name for path in settings.land_cover],
        "land_cover_classes": {str(value): cover for value, cover in classes.items()},
        "over_terrain": settings.over_terrain,
        "model_error_db": settings.error_db,
        "chance_error_pct": 100 * standard_error(settings.trials),
        "description": description,
    }
    if settings.by_operator:
        used |= {"model": "operator", "over_terrain": False}
    given = settings.model_dump(exclude={"p1546_tables", "operator", "fit", "map"})
    return PredictionSettings.model_validate(given | used)


def transmitters(campaign: Campaign) -> list[TransmitterSettings]:
    """Every [[transmitter]], with its power in kW however it was given."""
    return [
        TransmitterSettings(
            **transmitter.model_dump(exclude={"erp_kw", "erp_dbw", "services"}),
            erp_kw=10 ** (transmitter.erp_dbkw / 10),
        )
        for transmitter in campaign.transmitter
    ]


def licence(campaign: Campaign) -> LicenceDetails:
    """[licence], without the report's font."""
    return LicenceDetails(**campaign.licence.model_dump(mode="json", exclude={"font", "logo"}))


def uncertainty(campaign: Campaign) -> Uncertainty:
    """The campaign's uncertainty budget, or else the typical one."""
    return Uncertainty(
        default=campaign.budget is DEFAULT_BUDGET,
        budget=[BudgetLine.model_validate(contribution) for contribution in campaign.budget],
        standard_db=campaign.uncertainty_db,
        expanded_db=2 * campaign.uncertainty_db,
    )
