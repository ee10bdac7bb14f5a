"""A survey's stars, list or draws. What an earlier job stored stands in for any that is gone."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tidalmpi.stars.profile import read_profile
from tidalmpi.stars.structure import Structure
from tidalmpi.survey import sampling
from tidalmpi.survey.listing import read_list
from tidalmpi.survey.survey import Survey, is_axis
from tidalmpi.survey.values import expand

_MOST_DESCRIBED = 20  # stars, in the log


class Inputs:
    def __init__(self, folder: Path, earlier: Callable[[], Survey | None]) -> None:
        self._folders, self._earlier = [folder], earlier
        self._profiles: dict[str, Structure] = {}

    def profile(self, name: str) -> Structure:
        if name not in self._profiles:
            paths = [folder / os.path.expanduser(name) for folder in self._folders]
            path = next(filter(os.path.exists, paths), None)
            stored = None if path else self._earlier()
            names = stored.values.get("star.profile", np.zeros(0)).tolist() if stored else []
            kept = stored.profiles[names.index(name)] if stored and name in names else None
            self._profiles[name] = kept or read_profile(path or paths[0])
        return self._profiles[name]

    def survey(self, items: dict[str, list[Any]], list_name: str) -> Survey:
        """From each key's checked values and ranges."""
        drawn = "sample.count" in items
        axes = {key: listed for key, listed in items.items() if drawn and is_axis(key)}
        values = {k: expand(v) for k, v in items.items() if k not in axes or k == "star.profile"}
        more: dict[str, Any] = {"remarks": ()}
        if drawn:
            more["points"] = self._sample(values, axes)
        elif list_name:
            more = self._list(values, self._folders[0] / os.path.expanduser(list_name))
        names = values.get("star.profile", np.zeros(0)).tolist()
        stars = [self.profile(name) for name in names]
        said = [
            f"{name}: {star}, from {star.source}" for name, star in zip(names, stars, strict=True)
        ]
        if len(said) > _MOST_DESCRIBED and list_name:
            said[_MOST_DESCRIBED:] = [f"and {len(said) - _MOST_DESCRIBED} more stars"]
        more["remarks"] = (*more["remarks"], *said)
        return Survey(values, stars, **more)

    def _sample(self, values: dict[str, np.ndarray], axes: sampling.Axes) -> np.ndarray:
        for key, items in axes.items():
            values[f"sample.{key}"] = np.array([sampling.described(key, items)])
        count, seed = (int(values[f"sample.{word}"][0]) for word in ("count", "seed"))
        recipe = [key for key in values if key.startswith("sample.") and key != "sample.count"]
        stored = self._earlier()
        same = stored and all(np.array_equal(stored.values.get(k, ()), values[k]) for k in recipe)
        if not stored or stored.points is None or not same:
            return sampling.draw(axes, count, seed)
        if count <= len(stored.points):
            return stored.points[:count]
        points = sampling.draw(axes, count, seed)
        points[: len(stored.points)] = stored.points
        return points

    def _list(self, values: dict[str, np.ndarray], path: Path) -> dict[str, Any]:
        stored = None if os.path.exists(path) else self._earlier()
        if stored and stored.points is not None and "sample.count" not in stored.values:
            if stored.profiles and "star.profile" not in values:
                values["star.profile"] = stored.values["star.profile"]
                self._profiles = dict(zip(values["star.profile"], stored.profiles, strict=True))
            return {"points": stored.points, "remarks": [f"{path} is gone: using the stored list"]}
        self._folders.insert(0, path.parent)
        given = {key: value for key, value in values.items() if is_axis(key)}
        found = read_list(path, given, self.profile)
        if found.profiles:
            values["star.profile"] = np.array(list(found.profiles))
        ignored = [f"{path}: ignoring the columns {', '.join(found.ignored)}"] * bool(found.ignored)
        return {"points": found.points, "lines": (str(path), found.lines), "remarks": ignored}
