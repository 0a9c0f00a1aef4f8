// The list of models. A static Registration in a model's file adds it.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "devices/frame.hpp"
#include "numerics/vectorized.hpp"

namespace stabopf::devices {

// All the devices of one model in a system.
class Group {
  public:
    virtual ~Group() = default;
    virtual int add(Setup& setup) = 0;
    virtual void equations(Frame<double>& x) const = 0;
    virtual void equations(int device, Frame<double>& x) const = 0;
    virtual void equations(int device, Frame<FirstOrder>& x) const = 0;
    virtual void equations(int device, Frame<SecondOrder>& x) const = 0;
    virtual void initialise(int device, Frame<double>& x) const = 0;
    virtual void initialise(int device, Frame<FirstOrder>& x) const = 0;
    virtual void update(Frame<double>& x, double time) const = 0;
};

template <class Model>
class GroupOf final : public Group {
  public:
    int add(Setup& setup) override {
        models_.emplace_back(setup);
        return static_cast<int>(models_.size()) - 1;
    }
    void equations(Frame<double>& x) const override { run(models_, x); }
    void equations(int device, Frame<double>& x) const override { run({&models_[device], 1}, x); }
    void equations(int device, Frame<FirstOrder>& x) const override { run({&models_[device], 1}, x); }
    void equations(int device, Frame<SecondOrder>& x) const override { models_[device].equations(x); }
    void initialise(int device, Frame<double>& x) const override { models_[device].initialise(x); }
    void initialise(int device, Frame<FirstOrder>& x) const override { models_[device].initialise(x); }
    void update([[maybe_unused]] Frame<double>& x, [[maybe_unused]] double time) const override {
        if constexpr (requires(const Model& model) { model.update(x, time); }) {
            for (const Model& model : models_) model.update(x, time);
        }
    }

  private:
    // The inner loop of the integrator and its adjoint.
    template <class S>
    STABOPF_FUSED static void run(std::span<const Model> models, Frame<S> x) {
        // A copy of the frame cannot alias the arrays, so its pointers stay in registers.
        for (const Model& model : models) model.equations(x);
    }

    std::vector<Model> models_;
};

// Whether PSS/E has a DYR record of the model's name and layout.
enum class Origin { dyr, other };

struct ModelType {
    const char* name;
    Role role;
    Origin origin;
    const char* summary;
    std::unique_ptr<Group> (*make_group)();
};

struct Parameter {
    std::string name;
    Kind kind;
};

const std::vector<ModelType>& model_types();
void register_model(const ModelType& type);
// Throws std::invalid_argument for an unknown name.
const ModelType& model_type(const std::string& name);
std::vector<Parameter> parameters_of(const ModelType& type);

template <class Model>
struct Registration {
    Registration(const char* name, Role role, Origin origin, const char* summary) {
        register_model({name, role, origin, summary,
                        []() -> std::unique_ptr<Group> { return std::make_unique<GroupOf<Model>>(); }});
    }
};

}  // namespace stabopf::devices
