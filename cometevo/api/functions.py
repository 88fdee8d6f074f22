"""The commands as functions. Written by tools/write_api.py: do not edit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from cometevo.api.running import (
    Duration,
    FilePath,
    Location,
    Quantity,
    SourceLike,
    Time,
    checks_keywords,
    fetched,
    run_command,
)

if TYPE_CHECKING:
    from astropy.table import Table


@checks_keywords
def perihelion_return(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    count: int | None = None,
    backward: bool | None = None,
    shares: bool | None = None,
    order: Literal[1, "1", "converged"] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    active_for: float | str | Duration | None = None,
    deep_time_after: float | str | Duration | None = None,
    tolerance: float | None = None,
    vectors: bool | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    verify: bool | None = None,
    best: str | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """When does a comet return to perihelion?

    Lists the passages of perihelion between `start` and `stop`; with no `stop`, the next one, or
    with `backward` the last.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    count
        Number of passages to list.
    backward
        List the passages before `start`, the latest first.
    shares
        Split each interval among the planets and other causes.
    order
        1 makes one quadrature for each revolution, as Laplace did. Default: converged.
    clones
        Also follow N orbits drawn from the uncertainty.
    seed
        Random seed. Default: 0.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
        Also delta, elongation and magnitude, as seen from the Earth at each return; circumstances
        adds those three.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    active_for
        End the outgassing this long before and after the epoch. Default: at the years ±20,000. A
        bare number is in days.
    deep_time_after
        Use the true planets only this far from the year 2000, and those of deep time beyond.
        Default: to the years ±20,000. A bare number is in days.
    tolerance
        Relative error allowed in a step. Default: 1e-12.
    vectors
        Add position and velocity columns.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    verify
        Repeat the run by an independent method, and compare.
    best
        Keep one row for each comet, that with the least value of this column; -altitude takes the
        greatest. The best comet comes first.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from intervals, shares, residuals,
        uncertainty, timetable.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("perihelion-return", locals())


@checks_keywords
def ephemeris(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    site: str | int | Sequence[float] | Location | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    tolerance: float | None = None,
    verify: bool | None = None,
    best: str | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """Where is a comet in the sky, and how bright?

    Gives astrometric places on the true path, for the Earth's centre or a site. With no times, it
    covers the coming 30 days. Comets' magnitudes are rough.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    site
        An MPC observatory code, or a place in degrees east, degrees north and metres. Default: the
        Earth's centre.
    start
        First time: a date, a year or now. It is TDB unless it ends in UTC. Default: 0h UTC today.
    stop
        Last time, or an offset from the start. Default: +30d.
    step
        Time between rows, like 10min, 1h or 5d. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    clones
        Add the uncertainty on the sky, from N clones.
    seed
        Random seed. Default: 0.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    tolerance
        Relative error allowed in a step. Default: 1e-12.
    verify
        Repeat the run by an independent method, and compare.
    best
        Keep one row for each comet, that with the least value of this column; -altitude takes the
        greatest. The best comet comes first.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from sky, magnitude, elongation, r,
        delta, altitude, uncertainty.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("ephemeris", locals())


@checks_keywords
def evolve(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    resonance: str | None = None,
    plot_kind: Literal["elements", "orbit"] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    active_for: float | str | Duration | None = None,
    deep_time_after: float | str | Duration | None = None,
    tolerance: float | None = None,
    vectors: bool | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    verify: bool | None = None,
    best: str | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """A comet's osculating elements through time.

    Follows the true motion under the planets, the asteroids, relativity and outgassing.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    step
        Time between rows, like 30d or 1yr. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    clones
        Also follow N orbits drawn from the uncertainty.
    seed
        Random seed. Default: 0.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    resonance
        Add the angle of a resonance, and say whether it librates. jupiter-3/2 means three
        revolutions of the comet to two of Jupiter.
    plot_kind
        Draw the elements through time, or the orbit among the planets'. Default: elements.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    active_for
        End the outgassing this long before and after the epoch. Default: at the years ±20,000. A
        bare number is in days.
    deep_time_after
        Use the true planets only this far from the year 2000, and those of deep time beyond.
        Default: to the years ±20,000. A bare number is in days.
    tolerance
        Relative error allowed in a step. Default: 1e-12.
    vectors
        Add position and velocity columns.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    verify
        Repeat the run by an independent method, and compare.
    best
        Keep one row for each comet, that with the least value of this column; -altitude takes the
        greatest. The best comet comes first.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from a, q, e, i, node, peri, varpi,
        tisserand, moid_earth, moid_jupiter, resonant_angle, above, side.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("evolve", locals())


@checks_keywords
def encounters(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    within: float | str | Quantity | None = None,
    near: str | list[str] | tuple[str, ...] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    active_for: float | str | Duration | None = None,
    deep_time_after: float | str | Duration | None = None,
    tolerance: float | None = None,
    vectors: bool | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    verify: bool | None = None,
    best: str | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """A comet's close approaches to the planets.

    Lists every least distance from a planet's centre, and any impact.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    within
        List only approaches within this distance. Default: 0.1 for the Earth, 1 for Jupiter, and so
        on. A bare number is in au.
    near
        List only approaches to these planets, like earth,mars. All the planets still pull.
    clones
        Also follow N orbits drawn from the uncertainty.
    seed
        Random seed. Default: 0.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
        It needs `vectors`.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    active_for
        End the outgassing this long before and after the epoch. Default: at the years ±20,000. A
        bare number is in days.
    deep_time_after
        Use the true planets only this far from the year 2000, and those of deep time beyond.
        Default: to the years ±20,000. A bare number is in days.
    tolerance
        Relative error allowed in a step. Default: 1e-12.
    vectors
        Add position and velocity columns.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    verify
        Repeat the run by an independent method, and compare.
    best
        Keep one row for each comet, that with the least value of this column; -altitude takes the
        greatest. The best comet comes first.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("encounters", locals())


@checks_keywords
def fate(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    by: Literal["time", "clone"] | None = None,
    escape: float | str | Quantity | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    active_for: float | str | Duration | None = None,
    deep_time_after: float | str | Duration | None = None,
    tolerance: float | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """What becomes of a comet, or where did it come from?

    Follows clones of its orbit for up to 100 million years, and tells what they become.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    stop
        End of the run: a date, a year, or an offset like +1Myr or -500kyr. Default: +100kyr.
    step
        Time between rows, like 30d or 1yr. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    clones
        Number of clones. Default: 100.
    seed
        Random seed. Default: 0.
    by
        Give a row for each time, or for each clone. Default: time.
    escape
        Count a clone as ejected once it passes this distance. Default: 200000. A bare number is in
        au.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
        It needs `by` clone, but tisserand alone adds its band to the table by time.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    active_for
        End the outgassing this long before and after the epoch. Default: at the years ±20,000. A
        bare number is in days.
    deep_time_after
        Use the true planets only this far from the year 2000, and those of deep time beyond.
        Default: 179yr, or to the epoch. A bare number is in days.
    tolerance
        Relative error allowed in a step. Default: 5e-09.
    centre
        Refer all the elements to this centre. Default: the Sun within 100 au, and the barycentre
        beyond.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from a, q, e, i, tisserand, classes,
        survival.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("fate", locals())


@checks_keywords
def secular(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    rings: Literal["precessing", "fixed", "circular"] | None = None,
    initial: Literal["mean", "osculating"] | None = None,
    order: int | None = None,
    rates: bool | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    method: Literal["gauss", "giacaglia"] | None = None,
    terms: int | None = None,
    tolerance: float | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    verify: bool | None = None,
    clones: int | None = None,
    seed: int | None = None,
    deep_time_after: float | str | Duration | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    best: str | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """How an orbit drifts over 1,000 to 10 million years.

    Averages the motion over the comet's period and the planets', which become rings. The flags say
    where that fails: at close approaches and near resonances.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    step
        Time between rows, like 30d or 1yr. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    rings
        Whether the rings precess as the planets' orbits do, stay fixed as at the epoch, or are
        circles in the ecliptic. Default: precessing.
    initial
        Start from mean elements, free of short-period terms, or from the given ones. Default: mean.
    order
        Order in the planets' masses; 2 adds the leading terms of the strongest planet. Default: 2
        with precessing built-in planets, else 1.
    rates
        Add the rates of e, i, node and peri, per century.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    method
        Compute each ring's pull in Gauss's closed form, or by Giacaglia's series. Default: gauss.
    terms
        End Giacaglia's series at k = K. Default: as the tolerance needs.
    tolerance
        Relative error allowed in a step. Default: 1e-10.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    verify
        Repeat the run by an independent method, and compare.
    clones
        Also follow N clones on the true path, and add their bands.
    seed
        Random seed. Default: 0.
    deep_time_after
        Use the true planets only this far from the year 2000, and those of deep time beyond.
        Default: to the years ±20,000. A bare number is in days.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    best
        Keep one row for each comet, that with the least value of this column; -altitude takes the
        greatest. The best comet comes first.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from a, q, e, i, node, peri, varpi,
        tisserand, moid_earth, moid_jupiter, flags.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("secular", locals())


@checks_keywords
def phase_portrait(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    initial: Literal["mean", "osculating"] | None = None,
    grid: int | None = None,
    method: Literal["gauss", "giacaglia"] | None = None,
    terms: int | None = None,
    tolerance: float | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """Level curves of the averaged potential in (peri, e).

    With circular rings in the ecliptic, an orbit keeps its a, its Kozai constant and its averaged
    potential. This maps the potential at the comet's own a and Kozai constant.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    initial
        Start from mean elements, free of short-period terms, or from the given ones. Default: mean.
    grid
        Number of intervals in e, and in each half turn of peri. Default: 60.
    method
        Compute each ring's pull in Gauss's closed form, or by Giacaglia's series. Default: gauss.
    terms
        End Giacaglia's series at k = K. Default: as the tolerance needs.
    tolerance
        Relative error allowed in a step. Default: 1e-10.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from e, i.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("phase-portrait", locals())


@checks_keywords
def perturbations(
    source: SourceLike,
    *,
    theory: Literal["musen", "williams"] | None = None,
    order: int | None = None,
    form: Literal["series", "quadrature", "elliptic"] | None = None,
    constants: Literal["mean", "osculating"] | None = None,
    rectify: bool | None = None,
    by_order: bool | None = None,
    terms_file: FilePath | None = None,
    memory: float | str | Quantity | None = None,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    tolerance: float | None = None,
    vectors: bool | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    verify: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """How far the planets move a body off its conic.

    Gives the departure from an undisturbed conic along the radius (xi), across it (eta) and out of
    the plane (zeta), in powers of the planets' masses, for comets and for your own planets. It
    begins again on a new conic whenever the omitted orders grow, and flags a row `inaccurate` if
    its error may exceed 0.001 au.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    theory
        Use Musen's theory, of any order, or Williams's, of the first. Default: musen.
    order
        Highest power of the masses. Default: 3.
    form
        Solve as a series of terms, by quadrature over time, or in Williams's elliptic form.
        Default: the series if it converges within `memory`.
    constants
        Whether the conic has mean or osculating elements. Default: mean for Musen's series.
    rectify
        Begin again on new conics whenever the error passes the tolerance. Default: on, unless you
        give `form`, `order`, `constants`, `by_order` or `terms_file`.
    by_order
        Add each order's share of x, y and z.
    terms_file
        List the terms of the series in a .csv or .ecsv file.
    memory
        Memory limit for one series, in GiB. Default: 1. A bare number is in GiB.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    step
        Time between rows, like 30d or 1yr. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    tolerance
        Relative error allowed in each order, and on each conic. Default: 1e-10 with osculating
        constants; 1e-7 with mean ones, or for Williams.
    vectors
        Add position and velocity columns.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    verify
        Repeat the run by an independent method, and compare.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from xi, eta, zeta, error.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("perturbations", locals())


@checks_keywords
def compare(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    start: Time | None = None,
    stop: Time | None = None,
    step: float | str | Duration | None = None,
    at: Time | Iterable[Time] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
) -> Table:
    """One orbit by all three engines, side by side.

    Runs evolve, secular and perturbations for the same times, each with its own defaults, and tells
    how far the two theories stray from the true path. With no `stop` it runs for 100 years.

    A keyword that is None takes its value from the config, or else its default. Times are TDB. A
    bare number is a year or a Julian date; a duration is an offset.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    start
        Start of the run: a date, a year, now, or an offset like -500yr. Default: the epoch.
    stop
        End of the run, written like `start`. An earlier time runs backward.
    step
        Time between rows, like 30d or 1yr. A bare number is in days.
    at
        Give a row at this time, instead of over a range. A list gives several.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from a, q, e, i, node, peri, varpi,
        tisserand, moid_earth, moid_jupiter, offset.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("compare", locals())


@checks_keywords
def original_orbit(
    source: SourceLike,
    *,
    shares: bool | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    select: str | Iterable[str] | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    relativity: bool | None = None,
    asteroids: bool | None = None,
    outgassing: bool | None = None,
    tide: bool | None = None,
    galaxy_density: float | str | Quantity | None = None,
    galaxy_rotation: float | str | Quantity | None = None,
    calibrate: bool | str | list[str] | tuple[str, ...] | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    verify: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """A comet's barycentric orbit before and after the planets.

    Follows each comet from the perihelion nearest its epoch out to 250 au, into the past and into
    the future, and refers those two orbits to the barycentre. They tell which comets are new from
    the Oort cloud, and which will leave for good.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    shares
        Split the change of 1/a among the planets.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    clones
        Also follow N orbits drawn from the uncertainty.
    seed
        Random seed. Default: 0.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    relativity
        Include the Sun's relativistic term. Default: on.
    asteroids
        Include the 16 largest asteroids. Default: on, unless you chose the planets.
    outgassing
        Include each comet's outgassing, A1 to A3. Default: on.
    tide
        Include the Galaxy's tide. Default: on, unless you chose the planets.
    galaxy_density
        Density of the Galaxy near the Sun, in solar masses per cubic parsec. Default: 0.1. A bare
        number is in solMass / pc3.
    galaxy_rotation
        Angular speed of the Sun round the Galaxy, in km/s/kpc. Default: 26. A bare number is in km
        / (s kpc).
    calibrate
        Fit these parameters to the comet's observed_perihelia first; none fits nothing.
    centre
        Refer the two orbits' elements to the Sun or to the barycentre; their 1/a stays barycentric.
        Default: barycentre.
    verify
        Repeat the run by an independent method, and compare.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from inv_a, clones, previous, sky,
        shares, histogram, changes.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("original-orbit", locals())


@checks_keywords
def population(
    source: SourceLike | None = None,
    *,
    size: int | None = None,
    q: float | str | Quantity | None = None,
    inv_a: float | str | Quantity | None = None,
    passages: int | None = None,
    by: Literal["passage", "time"] | None = None,
    kicks: bool | None = None,
    seed: int | None = None,
    planets: str | list[str] | tuple[str, ...] | None = None,
    ephemeris: FilePath | None = None,
    verify: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """How fast long-period comets are lost.

    Follows comets from random directions through passage after passage, until the planets make 1/a
    negative. Each change of 1/a is computed from the planets on their mean orbits. A source is not
    needed; it can give settings and planets of your own.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    size
        Number of comets. Default: 10000.
    q
        Perihelion distance of the comets. Default: 1. A bare number is in au.
    inv_a
        Starting 1/a of the comets, in 1/au. Default: 7.37e-4, a period of 50,000 years. A bare
        number is in 1/au.
    passages
        Follow each comet for at most this many passages. Default: 1000.
    by
        Count the survivors by passage or by time. Default: passage.
    kicks
        List one change of 1/a for each comet, instead of the survivors.
    seed
        Random seed. Default: 0.
    planets
        Use only these planets, like jupiter,saturn; or giants, all or none.
    ephemeris
        Take the planets from a JPL .bsp file. Default: builtin.
    verify
        Repeat the run by an independent method, and compare.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_panels
        Draw only these panels, in the order given. Choose from survival, histogram, tail.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("population", locals())


@checks_keywords
def directions(
    source: SourceLike,
    *,
    min_period: float | str | Quantity | None = None,
    samples: int | None = None,
    seed: int | None = None,
    select: str | Iterable[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | str | Quantity | None = None,
    resume: bool | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv"] | None = None,
    plot: FilePath | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """Are the perihelion directions random?

    Measures the mean perihelion direction, the preferred plane and the clustering of a catalogue's
    long-period comets, and how often isotropic samples do as much. A family of fragments or
    sungrazers counts once. The bias of discovery is not removed.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    min_period
        Leave out comets with a shorter period than this. Default: 200. A bare number is in yr.
    samples
        Number of isotropic samples to compare with. Default: 10000.
    seed
        Random seed. Default: 0.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    jobs
        Number of threads. Default: all cores.
    scheduler
        Run on the Dask cluster with this address.
    worker_timeout
        Give up after this long with no Dask worker. Default: 600 at the start, and then 120. A bare
        number is in s.
    resume
        Go on with the run to the same -o FILE that was cut short.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write the table to a .csv or .ecsv file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("directions", locals())


@checks_keywords
def elements(
    source: SourceLike,
    *,
    select: str | Iterable[str] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    vectors: bool | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv", "toml"] | None = None,
    plot: FilePath | None = None,
    plot_kind: Literal["orbit"] | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """Show the orbits of a source, or turn them into a config.

    Each comet's osculating elements at its own epoch, on the ecliptic of J2000. With `format` toml,
    any catalogue becomes a config to edit.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    source
        A path, an astropy Table or Row, a dict of elements (au, days and degrees) or a list of
        those, or what `load` returned.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    clones
        List N orbits drawn from each comet's uncertainty instead.
    seed
        Random seed. Default: 0.
    vectors
        Add position and velocity columns.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write to a .csv, .ecsv or .toml file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_kind
        Draw the orbits among the planets', which is this command's one picture.
    plot_panels
        Draw only these panels, in the order given. Choose from above, side.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("elements", locals())


@checks_keywords
def fetch(
    *names: str,
    all: bool | None = None,
    from_: Literal["jpl", "mpc"] | None = None,
    url: str | None = None,
    timeout: float | str | Quantity | None = None,
    select: str | Iterable[str] | None = None,
    clones: int | None = None,
    seed: int | None = None,
    vectors: bool | None = None,
    centre: Literal["sun", "barycentre", "barycenter"] | None = None,
    extra: str | list[str] | tuple[str, ...] | None = None,
    where: str | Iterable[str] | None = None,
    sort: str | Iterable[str] | None = None,
    output: FilePath | None = None,
    format: Literal["csv", "ecsv", "toml"] | None = None,
    plot: FilePath | None = None,
    plot_kind: Literal["orbit"] | None = None,
    plot_panels: str | list[str] | tuple[str, ...] | None = None,
    plot_size: str | None = None,
    quiet: bool | None = None,
) -> Table:
    """Current orbits, as `elements` gives them.

    Asks JPL's Small-Body Database over the network, or with `all` gets a whole catalogue. With an
    `output` that ends in .toml, it also saves a config that keeps the covariances.

    A keyword that is None takes its value from the config, or else its default.

    Parameters
    ----------
    *names
        Designations, such as "12P" or "C/2023 A3", or names of comets.
    all
        Get the whole current catalogue of comets.
    from_
        Whose catalogue `all` gets. The MPC's has no outgassing. Default: jpl.
    url
        The address of a mirror of the Small-Body Database API, or of the MPC's file.
    timeout
        Seconds to wait for each answer. Default: 30. A bare number is in s.
    select
        Use only the comets with this designation, name or glob. A list gives several.
    clones
        List N orbits drawn from each comet's uncertainty instead.
    seed
        Random seed. Default: 0.
    vectors
        Add position and velocity columns.
    centre
        Refer the orbits in the table to the Sun or to the barycentre. Default: sun.
    extra
        Add any of period_years, aphelion, tisserand, moid_earth (or any planet) and class; or all.
    where
        Keep only the rows that meet this comparison, like "q < 2". A list gives several.
    sort
        Put the rows in the order of this column; -q descends. A list gives several.
    output
        Write to a .csv, .ecsv or .toml file.
    format
        Format of the table, whatever the name of the file.
    plot
        Draw the result in a .png, .svg or .pdf file.
    plot_kind
        Draw the orbits among the planets', which is this command's one picture.
    plot_panels
        Draw only these panels, in the order given. Choose from above, side.
    plot_size
        Draw for print, at the width of a journal's column or page, or at a size like 88x120mm.
    quiet
        Show only errors: no progress, summary or warnings.

    Returns
    -------
    An astropy Table with units. Its `meta` has the `summary`, `warnings` and `failures`.
    """
    return run_command("elements", fetched(locals()))
