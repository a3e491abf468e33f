package manypeaks

import (
	"fmt"

	pb "manypeaks/manypeakspb"
)

type (
	// Definition says what a session optimizes, and how.
	Definition = pb.Definition
	// Variable is one thing to choose.
	Variable = pb.Variable
	// Constraint is a limit on one of the outputs.
	Constraint = pb.Constraint
)

// Range is a real number from low to high.
func Range(name string, low, high float64) *Variable {
	return &Variable{Name: name, Low: &low, High: &high}
}

// LogRange is a positive number for which equal ratios count the same.
func LogRange(name string, low, high float64) *Variable {
	return &Variable{Name: name, Low: &low, High: &high, Scale: pb.Scale_SCALE_LOG}
}

// Steps is one of low, low + step and so on, up to high.
func Steps(name string, low, high, step float64) *Variable {
	return &Variable{Name: name, Low: &low, High: &high, Step: &step}
}

// Choice is one of some values that have no order.
func Choice[T Value](name string, choices ...T) *Variable {
	variable := &Variable{Name: name}
	for _, choice := range choices {
		variable.Choices = append(variable.Choices, Scalar(choice))
	}
	return variable
}

// AtMost makes a design feasible only if the output is no more than high.
func AtMost(output string, high float64) *Constraint { return &Constraint{Name: output, High: &high} }

// AtLeast makes a design feasible only if the output is no less than low.
func AtLeast(output string, low float64) *Constraint { return &Constraint{Name: output, Low: &low} }

// Value is what a choice, an option or a guess can hold.
type Value interface {
	float64 | int | string | bool
}

// Scalar wraps a value for a definition's options and guesses.
func Scalar[T Value](value T) *pb.Scalar {
	scalar := &pb.Scalar{}
	switch value := any(value).(type) {
	case float64:
		scalar.Kind = &pb.Scalar_Number{Number: value}
	case int:
		scalar.Kind = &pb.Scalar_Integer{Integer: int64(value)}
	case string:
		scalar.Kind = &pb.Scalar_Text{Text: value}
	case bool:
		scalar.Kind = &pb.Scalar_Flag{Flag: value}
	}
	return scalar
}

// Params is a point: a float64, int64, string or bool by variable name. Its methods panic on a
// wrong name or type, where a silent zero would spoil the results.
type Params map[string]any

// Float returns a number, whole or not.
func (p Params) Float(name string) float64 {
	if whole, ok := p[name].(int64); ok {
		return float64(whole)
	}
	return get[float64](p, name)
}

// Int returns a whole number.
func (p Params) Int(name string) int64 { return get[int64](p, name) }

// Text returns a choice of text.
func (p Params) Text(name string) string { return get[string](p, name) }

// Bool returns a choice of true or false.
func (p Params) Bool(name string) bool { return get[bool](p, name) }

func get[T any](params Params, name string) T {
	value, ok := params[name].(T)
	if !ok {
		panic(fmt.Sprintf("manypeaks: there is no %T named '%s' in %v", value, name, params))
	}
	return value
}

func paramsOf(scalars map[string]*pb.Scalar) Params {
	params := Params{}
	for name, scalar := range scalars {
		switch kind := scalar.Kind.(type) {
		case *pb.Scalar_Number:
			params[name] = kind.Number
		case *pb.Scalar_Integer:
			params[name] = kind.Integer
		case *pb.Scalar_Text:
			params[name] = kind.Text
		case *pb.Scalar_Flag:
			params[name] = kind.Flag
		}
	}
	return params
}
