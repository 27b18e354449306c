# The papers' figures, and an example of a batch workflow: points -> grids -> pictures.
#
# The main paper's New Zealand gauges are not public, so its rain figures show the sample gauges. With a table of one
# day's lon, lat, elev_m and rain, `make figures NZ=gauges.csv` draws the paper's own views.

OUT := build/figures
WORK := $(OUT)/work
HERE := docs/figures
CODE := $(READY) $(wildcard shepgrid/*.py shepgrid/*/*.py shepgrid/*/*/*.py) $(HERE)/rules.mk
GRID = $(BIN)/shepgrid interpolate $< -q -o $@
# A picture's prerequisites are its script, then the script's inputs, then $(STYLE).
STYLE := $(HERE)/style.py
DRAW = $(BIN)/python $(filter-out $(STYLE),$^) --output $@ --title

FLUE := sample_data/flue_gas.csv
ELEVATION := elev_m
ifdef NZ
GAUGES := $(NZ)
VIEW_a := 171.8 -41.5 173.8 -40.2
VIEW_b := 170.6 -43.6 172.6 -42.3
PLACE_a := near Farewell Spit
PLACE_b := near Arthur's Pass
else
GAUGES := sample_data/stations.csv
VIEW_a := -106.6 37 -104 38.8
VIEW_b := -107.4 39.2 -104.6 41.2
PLACE_a := in southern Colorado (sample gauges, not the paper's)
PLACE_b := in northern Colorado (sample gauges, not the paper's)
endif

FIGURES := $(addprefix $(OUT)/,$(addsuffix .png, \
	01-shepard 02-mqs 03-nodal-function 04-nodal-function-scaled 05-constrained 06-trust-region 07-trust-region-scaled \
	08-rain-free 09-rain-positive 10-rain-free 11-rain-positive 12-draped-free 13-draped-positive \
	14-shelf 15-shelf-map 16-shelf-free 17-shelf-free-map 18-shelf-bounded 19-shelf-bounded-map 20-bowls \
	spline-flue-gas spline-peak isotropic triangle-waves triangle-cliff local-shepard survey covariate \
	uncertainty smoothing rain masked validation terrain july member plume section background horizon lake))

figures: $(FIGURES)
# Only patterns name these, so make would delete them.
.SECONDARY: $(foreach end,.points.csv -hermite.tif -rational.tif,$(WORK)/waves$(end) $(WORK)/cliff$(end)) \
	$(WORK)/bowl-lower.points.csv $(WORK)/bowl-upper.points.csv

$(WORK):
	mkdir -p $@

# Naming other gauges must redraw the rain, even if their file is old.
CHOICE := $(WORK)/gauges-$(firstword $(shell echo '$(GAUGES) $(ELEVATION)' | cksum))
$(CHOICE): | $(WORK)
	rm -f $(WORK)/gauges-*
	touch $@

$(WORK)/%.points.csv: $(HERE)/examples.py $(READY) | $(WORK)
	$(BIN)/python $< $* > $@

# Brodlie, Asim and Unsworth (2003): the flue gas

AS_PRINTED := --method mqs --radii franke-nielson --nq 18 --nw 9
CURVE_shepard := --method shepard
CURVE_mqs := $(AS_PRINTED)
CURVE_constrained := $(AS_PRINTED) --positive
CURVE_free := --method spline
CURVE_spline := --method spline --positive

$(WORK)/flue-%.csv: $(FLUE) $(CODE) | $(WORK)
	$(GRID) $(CURVE_$*)
$(OUT)/01-shepard.png: $(HERE)/curves.py $(FLUE) $(WORK)/flue-shepard.csv $(STYLE)
	$(DRAW) "Shepard's method is flat at every point"
$(OUT)/02-mqs.png: $(HERE)/curves.py $(FLUE) $(WORK)/flue-mqs.csv $(STYLE)
	$(DRAW) "MQS goes below zero"
$(OUT)/03-nodal-function.png: $(HERE)/nodal_function.py $(FLUE) $(STYLE) | $(READY) $(WORK)
	$(DRAW) "The third nodal quadratic goes below zero"
$(OUT)/04-nodal-function-scaled.png: $(HERE)/nodal_function.py $(FLUE) $(STYLE) | $(READY) $(WORK)
	$(DRAW) "Scaled and shifted, it only touches zero" --scaled
$(OUT)/05-constrained.png: $(HERE)/curves.py $(FLUE) $(WORK)/flue-constrained.csv $(STYLE)
	$(DRAW) "Constrained MQS stays above zero"
$(OUT)/06-trust-region.png: $(HERE)/trust_region.py $(STYLE) | $(READY) $(WORK)
	$(DRAW) "The least value of a nodal quadratic on its disc"
$(OUT)/07-trust-region-scaled.png: $(HERE)/trust_region.py $(STYLE) | $(READY) $(WORK)
	$(DRAW) "Scaled and shifted: the same contours, and a least value of 0" --scaled

# Rain in two close-ups, and in 3D over interpolated terrain

CLOSE_UP = --method mqs --extent $(VIEW_$*) --res 0.005
$(WORK)/free-%.tif: $(GAUGES) $(CHOICE) $(CODE)
	$(GRID) $(CLOSE_UP)
$(WORK)/positive-%.tif: $(GAUGES) $(CHOICE) $(CODE)
	$(GRID) $(CLOSE_UP) --positive
$(OUT)/08-rain-free.png: $(HERE)/maps.py $(WORK)/free-a.tif $(GAUGES) $(STYLE)
	$(DRAW) "Unconstrained rain $(PLACE_a)"
$(OUT)/09-rain-positive.png: $(HERE)/maps.py $(WORK)/positive-a.tif $(GAUGES) $(STYLE)
	$(DRAW) "Constrained rain $(PLACE_a)"
$(OUT)/10-rain-free.png: $(HERE)/maps.py $(WORK)/free-b.tif $(GAUGES) $(STYLE)
	$(DRAW) "Unconstrained rain $(PLACE_b)"
$(OUT)/11-rain-positive.png: $(HERE)/maps.py $(WORK)/positive-b.tif $(GAUGES) $(STYLE)
	$(DRAW) "Constrained rain $(PLACE_b)"

$(WORK)/terrain.tif: $(GAUGES) $(CHOICE) $(CODE)
	$(GRID) --method mqs --value $(ELEVATION) --extent $(VIEW_b) --res 0.02
$(WORK)/draped-%.tif: $(GAUGES) $(WORK)/terrain.tif
	$(GRID) --method mqs --z $(ELEVATION) --dem $(WORK)/terrain.tif $(if $(filter positive,$*),--positive)
$(OUT)/12-draped-free.png: $(HERE)/draped.py $(WORK)/terrain.tif $(WORK)/draped-free.tif $(STYLE)
	$(DRAW) "Unconstrained 3D rain $(PLACE_b)"
$(OUT)/13-draped-positive.png: $(HERE)/draped.py $(WORK)/terrain.tif $(WORK)/draped-positive.tif $(STYLE)
	$(DRAW) "Constrained 3D rain $(PLACE_b)"

# Lancaster and Salkauskas's shelf and hill, from 40 points

SHELF := $(WORK)/shelf.points.csv
ON_SHELF := --extent 0 0 2 1 --res 0.01
$(WORK)/shelf.tif: $(WORK)/shelf-cells.points.csv $(CODE)
	$(GRID) $(ON_SHELF) --method mqs --lower 0 --upper 1
$(WORK)/shelf-free.tif: $(SHELF) $(CODE)
	$(GRID) $(ON_SHELF) --method mqs
$(WORK)/shelf-bounded.tif: $(SHELF) $(CODE)
	$(GRID) $(ON_SHELF) --method mqs --lower 0 --upper 1
$(OUT)/14-shelf.png: $(HERE)/surfaces.py $(WORK)/shelf.tif $(STYLE)
	$(DRAW) "Lancaster and Salkauskas's function" --upper 1
$(OUT)/15-shelf-map.png: $(HERE)/maps.py $(WORK)/shelf.tif $(SHELF) $(STYLE)
	$(DRAW) "The function, and 40 points of it" --upper 1
$(OUT)/16-shelf-free.png: $(HERE)/surfaces.py $(WORK)/shelf-free.tif $(STYLE)
	$(DRAW) "MQS leaves [0, 1]" --upper 1
$(OUT)/17-shelf-free-map.png: $(HERE)/maps.py $(WORK)/shelf-free.tif $(SHELF) $(STYLE)
	$(DRAW) "MQS leaves [0, 1]" --upper 1
$(OUT)/18-shelf-bounded.png: $(HERE)/surfaces.py $(WORK)/shelf-bounded.tif $(STYLE)
	$(DRAW) "Constrained MQS stays in [0, 1]" --upper 1
$(OUT)/19-shelf-bounded-map.png: $(HERE)/maps.py $(WORK)/shelf-bounded.tif $(SHELF) $(STYLE)
	$(DRAW) "Constrained MQS stays in [0, 1]" --upper 1

# A surface between two bowls, which MQS reproduces exactly

IN_BOWLS := --method mqs --extent -1 -1 1 1 --res 0.02
$(WORK)/bowl-%.tif: $(WORK)/bowl-%.points.csv $(CODE)
	$(GRID) $(IN_BOWLS)
$(WORK)/between.tif: $(WORK)/between.points.csv $(WORK)/bowl-lower.tif $(WORK)/bowl-upper.tif
	$(GRID) $(IN_BOWLS) --lower $(WORK)/bowl-lower.tif --upper $(WORK)/bowl-upper.tif
$(OUT)/20-bowls.png: $(HERE)/bowls.py $(WORK)/between.tif $(WORK)/bowl-lower.tif $(WORK)/bowl-upper.tif $(STYLE)
	$(DRAW) "Random data between two bowls"

# Asim and Nadeem

$(WORK)/peak-%.csv: $(WORK)/peak.points.csv $(CODE)
	$(GRID) $(CURVE_$*)
$(OUT)/spline-flue-gas.png: $(HERE)/curves.py $(FLUE) $(WORK)/flue-free.csv $(WORK)/flue-spline.csv $(STYLE)
	$(DRAW) "Nodal splines on the flue gas: the convex case"
$(OUT)/spline-peak.png: $(HERE)/curves.py $(WORK)/peak.points.csv $(WORK)/peak-free.csv $(WORK)/peak-spline.csv $(STYLE)
	$(DRAW) "Nodal splines on a peak: the concave case"

# Mustafa, Shah and Asim (2006). These fits take a millisecond, so they are timed inside one process.

$(OUT)/isotropic.png: $(HERE)/isotropic.py $(HERE)/examples.py $(STYLE) $(CODE) | $(WORK)
	$(BIN)/python $< --output $@ --title "Isotropic nodal functions against MQS, both positive: 30 points, median of 20 sets"

# Hussain and Hussain (2009)

TRIANGLES := --method triangle --gradient dx dy --size 150 150
$(WORK)/%-hermite.tif: $(WORK)/%.points.csv $(CODE)
	$(GRID) $(TRIANGLES)
$(WORK)/%-rational.tif: $(WORK)/%.points.csv $(CODE)
	$(GRID) $(TRIANGLES) --positive
$(OUT)/triangle-%.png: $(HERE)/surfaces.py $(WORK)/%-hermite.tif $(WORK)/%-rational.tif $(STYLE)
	$(DRAW) "Hermite patches (left) and positive rational ones (right)"

# Cozac (2002)

$(WORK)/local-shepard.tif: $(WORK)/hills.points.csv $(CODE)
	$(GRID) --method local-shepard --size 150 150
$(OUT)/local-shepard.png: $(HERE)/surfaces.py $(WORK)/local-shepard.tif $(STYLE)
	$(DRAW) "The local Shepard surface through 300 points of two hills"

$(OUT)/survey.png: $(HERE)/survey.py sample_data/elevation.tif $(STYLE)
	mkdir -p $(OUT)
	$(DRAW) "Western Colorado, gridded from survey lines and from contours"

# Zinc on the flood plain of the Meuse, without and with the distance to the river

ZINC := sample_data/meuse_zinc.csv
RIVER := sample_data/meuse_river_distance.tif
PLAIN := sample_data/meuse_area.geojson
ON_PLAIN := --src-crs EPSG:28992 --positive --like $(RIVER) --mask $(PLAIN)
$(WORK)/zinc-alone.tif: $(ZINC) $(RIVER) $(PLAIN) $(CODE) | $(WORK)
	$(GRID) $(ON_PLAIN)
$(WORK)/zinc-merged.tif: $(ZINC) $(RIVER) $(PLAIN) $(CODE) | $(WORK)
	$(GRID) $(ON_PLAIN) --covariate $(RIVER)
$(OUT)/covariate.png: $(HERE)/covariate.py $(ZINC) $(RIVER) $(WORK)/zinc-alone.tif $(WORK)/zinc-merged.tif $(STYLE)
	$(DRAW) "Zinc on the flood plain of the Meuse"

# Uncertainty and smoothing

$(WORK)/uncertain.tif: sample_data/stations.csv $(CODE) | $(WORK)
	$(GRID) --positive --res 0.025 --percentile 5 --percentile 95 --above 20
$(OUT)/uncertainty.png: $(HERE)/uncertainty.py sample_data/stations.csv $(WORK)/uncertain.tif $(STYLE)
	$(DRAW) "November rain in Colorado"
$(OUT)/smoothing.png: $(HERE)/smoothing.py $(STYLE) | $(READY) $(WORK)
	$(DRAW) "1,500 samples with noise of 0.05, kept in [0, 1]"

# The pictures that shepgrid draws itself, in the README and the guide. 256 colours make a file a third of the size.

SHRINK = $(BIN)/python -c \
	"from PIL import Image; Image.open('$@').convert('RGB').quantize(kmeans=1).save('$@', optimize=True)"

$(OUT)/rain.png: sample_data/stations.csv sample_data/counties.geojson $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --positive -q -o $(WORK)/rain.tif --plot $@ --contours --outline $(word 2,$^)
	$(SHRINK)
$(OUT)/masked.png: sample_data/stations.csv sample_data/counties.geojson $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --positive -q -o $(WORK)/masked.nc --plot $@ --dst-crs EPSG:32613 --res 1km \
		--mask $(word 2,$^) --max-distance 40km
	$(SHRINK)
$(OUT)/validation.png: sample_data/stations.csv $(CODE) | $(WORK)
	$(BIN)/shepgrid validate $< --positive --folds 10 -q --plot $@
	$(SHRINK)
$(OUT)/terrain.png: sample_data/temperature.csv sample_data/elevation.tif $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --dem $(word 2,$^) -q -o $(WORK)/tmax.tif --plot $@
	$(SHRINK)
$(WORK)/year.nc: sample_data/monthly_rain_1989.csv $(CODE) | $(WORK)
	$(GRID) --positive --units mm
$(OUT)/july.png: $(WORK)/year.nc sample_data/monthly_rain_1989.csv
	$(BIN)/shepgrid plot $< --date 1989-07 --points $(word 2,$^) -q -o $@
	$(SHRINK)

$(OUT)/member.png: sample_data/stations.csv $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< -q -o $(WORK)/ensemble.nc --positive --members 1
	$(BIN)/shepgrid plot $(WORK)/ensemble.nc --value rain_mm_members -q -o $@
	$(SHRINK)

# A plume, strata, a storm, faults and a lake, from the sample files that generate.py wrote

GENERATED := sample_data/generated
$(OUT)/plume.png: $(GENERATED)_plume.csv $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --log --below-limit censored -q -o $(WORK)/plume.tif --plot $@ \
		--extent -10 -10 410 210 --contours --clim 1 10000
	$(SHRINK)
$(WORK)/strata.tif: $(GENERATED)_boreholes.csv $(GENERATED)_ground.tif $(CODE) | $(WORK)
	$(GRID) --value rock_m --value sand_m --value clay_m --ordered --upper $(word 2,$^) --like $(word 2,$^)
$(OUT)/section.png: $(HERE)/section.py $(GENERATED)_boreholes.csv $(GENERATED)_ground.tif $(WORK)/strata.tif $(STYLE)
	$(DRAW) "A buried channel, from 70 generated boreholes"
	$(SHRINK)
$(WORK)/storm-%.tif: $(GENERATED)_gauges.csv $(GENERATED)_radar.tif $(CODE) | $(WORK)
	$(GRID) --positive --like $(word 2,$^) $(if $(filter merged,$*),--background $(word 2,$^))
$(OUT)/background.png: $(HERE)/background.py $(GENERATED)_gauges.csv $(GENERATED)_radar.tif \
		$(WORK)/storm-alone.tif $(WORK)/storm-merged.tif $(STYLE)
	$(DRAW) "Two generated showers, of which one misses the gauges"
	$(SHRINK)
$(OUT)/horizon.png: $(GENERATED)_picks.csv $(GENERATED)_faults.csv $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --barrier $(word 2,$^) --res 10 -q -o $(WORK)/horizon.tif --plot $@ --shade --contours 10
	$(SHRINK)
$(OUT)/lake.png: $(GENERATED)_soundings.csv $(GENERATED)_shore.geojson $(CODE) | $(WORK)
	$(BIN)/shepgrid interpolate $< --positive --breakline $(word 2,$^) 0 --mask $(word 2,$^) --res 5 -q \
		-o $(WORK)/lake.tif --plot $@ --shade --contours 5
	$(SHRINK)
