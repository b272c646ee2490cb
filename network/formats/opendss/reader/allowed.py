"""What may reach the engine. A command or an option that is in none of these lists is refused."""


def _set(names: str) -> frozenset[str]:
    return frozenset(names.split())


# Commands that touch no file. The first ones take no arguments, and the second name an element or a bus.
BARE_COMMANDS = _set(
    "calcvoltagebases buildy init makebuslist reprocessbuses allocateloads setloadandgenkv _initsnap _solvenocontrol "
    "_samplecontrols _docontrolactions _solvedirect _solvepflow"
)
ELEMENT_COMMANDS = _set("enable disable open close")
# Commands that only show, export, measure or draw.
SKIPPED_COMMANDS = _set(
    "save show plot dump help quit ? panel sample about get export fileedit voltages currents powers seqvoltages "
    "seqcurrents seqpowers losses phaselosses cktlosses formedit totals classes userclasses zsc zsc10 zscrefresh ysc "
    "puvoltages varvalues varnames interpolate alignfile top rotate vdiff summary di_plot comparecases yearlycurves "
    "visualize closedi _showcontrolqueue addbusmarker uuids cvrtloadshapes nodediff pstcalc variable clearbusmarkers "
    "relcalc cleanup nodelist connect disconnect calcincmatrix calcincmatrix_o refine_buslevels calclaplacian "
    "exportoverloads exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords comhelp wait next "
    "finishtimestep updatestorage distribute capacity"
)

# Options that bear on a snapshot. All others but the refused ones are about reports, plots or other modes.
PASSED_OPTIONS = _set(
    "hour sec time year frequency tolerance loadmult %growth allowduplicates voltagebases algorithm genmult "
    "allocationfactors pricesignal basefrequency %normal cfactors numallociterations defaultbasefrequency earthmodel "
    "longlinecorrection miniterations maxiterations maxcontroliter"
)
ITERATION_OPTIONS = _set("miniterations maxiterations maxcontroliter numallociterations")
MAX_ITERATIONS = 1000

LIBRARY_PROPERTIES = _set("usermodel shaftmodel dynadll")
SKIPPED_PROPERTIES = _set("debugtrace memorymapping userdata shaftdata dynadata")
FILE_PROPERTIES = _set("csvfile sngfile dblfile pqcsvfile")
SHAPES = _set("loadshape tshape priceshape")
# Elsewhere an `action` can save a file.
SWITCHING_CLASSES = _set("fuse relay recloser swtcontrol")
